import { closeSync, constants, openSync, watch, writeSync } from 'node:fs'
import { join } from 'node:path'

/**
 * Watching the data file would not work: it changes many times during a commit, and its last change
 * comes before the commit is visible.
 */
const SIGNAL_FILE = 'signal'
const SIGNAL = Buffer.of(1)

const POLL_WITH_EVENTS = 250
const POLL_WITHOUT_EVENTS = 20

/**
 * Tells other processes of commits, by touching a file. They also poll, so a failure is harmless.
 */
export class CommitSignal {
  readonly #path: string
  #file: number | undefined

  constructor(path: string) {
    this.#path = path
  }

  send(): void {
    try {
      this.#file ??= openSignal(this.#path)
      writeSync(this.#file, SIGNAL, 0, SIGNAL.length, 0)
    } catch {}
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file)
    this.#file = undefined
  }
}

/**
 * Calls `notify` when any process may have committed. Keeps this process alive until the returned
 * function is called.
 */
export function subscribeToCommits(path: string, notify: () => void): () => void {
  let poll: NodeJS.Timeout | undefined
  const pollEvery = (interval: number): void => {
    clearInterval(poll)
    poll = setInterval(notify, interval)
  }
  try {
    closeSync(openSignal(path))
    const events = watch(join(path, SIGNAL_FILE), notify)
    events.on('error', () => pollEvery(POLL_WITHOUT_EVENTS))
    pollEvery(POLL_WITH_EVENTS)
    return () => {
      events.close()
      clearInterval(poll)
    }
  } catch {
    // The system has run out of file watches, or this file system has none.
    pollEvery(POLL_WITHOUT_EVENTS)
    return () => clearInterval(poll)
  }
}

function openSignal(path: string): number {
  return openSync(join(path, SIGNAL_FILE), constants.O_WRONLY | constants.O_CREAT)
}
