import { StoreError } from './store-error.js'

/** Tracks an open store's work: closing waits for commits, and cancels attempts and watches. */
export class Lifetime {
  readonly #commits = new Set<Promise<unknown>>()
  readonly #stops = new Set<() => void>()
  #closing: Promise<void> | undefined
  #isOpen = true

  assertOpen(): void {
    if (!this.#isOpen) throw new StoreError('closed', 'The store is closed')
  }

  async finishBeforeClosing<T>(commit: Promise<T>): Promise<T> {
    this.#commits.add(commit)
    try {
      return await commit
    } finally {
      this.#commits.delete(commit)
    }
  }

  /** Calls `stop` when the store closes, unless the function returned is called first. */
  onClose(stop: () => void): () => void {
    this.#stops.add(stop)
    return () => void this.#stops.delete(stop)
  }

  /** Runs a watch, with a signal that aborts when `signal` does or the store closes. */
  async watch(signal: AbortSignal, wait: (ended: AbortSignal) => Promise<void>): Promise<void> {
    this.assertOpen()
    if (signal.aborted) return
    const ended = new AbortController()
    const end = (): void => ended.abort()
    const forget = this.onClose(end)
    signal.addEventListener('abort', end)
    try {
      await wait(ended.signal)
    } finally {
      forget()
      signal.removeEventListener('abort', end)
    }
  }

  /** Calls `release` once, however often the store is closed. */
  close(release: () => void | Promise<void>): Promise<void> {
    if (this.#closing) return this.#closing
    this.#isOpen = false
    this.#closing = Promise.allSettled(this.#commits).then(release)
    for (const stop of this.#stops) stop()
    return this.#closing
  }
}
