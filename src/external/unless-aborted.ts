/** Settles as `work` does, or rejects with the signal's reason. Unlike a race, it leaves nothing on the signal. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return work
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason)
    if (signal.aborted) giveUp()
    else signal.addEventListener('abort', giveUp)
    void work.then(resolve, reject).then(() => signal.removeEventListener('abort', giveUp))
  })
}
