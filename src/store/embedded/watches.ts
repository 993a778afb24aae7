import { versionOf } from './commit-log.js'
import type { Key } from './span.js'
import type { Snapshot } from './table.js'

interface Watch {
  readonly key: Key
  readonly seen: Buffer | undefined
  readonly end: () => void
}

/** Calls `notify` when another process may have committed, until the function returned is called. */
export type Subscribe = (notify: () => void) => () => void

/** The keys that are being watched. The engine calls `check` after each of its own batches. */
export class Watches {
  readonly #waiting = new Set<Watch>()
  readonly #snapshot: () => Snapshot
  readonly #subscribe: Subscribe | undefined
  #unsubscribe: (() => void) | undefined
  #checkedVersion: number | undefined

  constructor(snapshot: () => Snapshot, subscribe?: Subscribe) {
    this.#snapshot = snapshot
    this.#subscribe = subscribe
  }

  wait(key: Key, seen: Buffer | undefined, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal.aborted) return resolve()
      const end = (): void => {
        signal.removeEventListener('abort', end)
        this.#remove(watch)
        resolve()
      }
      const watch: Watch = { key, seen, end }
      signal.addEventListener('abort', end)
      this.#waiting.add(watch)
      // Subscribing comes first, or a commit between the two steps would go unnoticed.
      this.#unsubscribe ??= this.#subscribe?.(() => this.check())
      this.#read([watch], (snapshot) => endIfChanged(watch, snapshot))
    })
  }

  check(): void {
    if (this.#waiting.size === 0) return
    this.#read(this.#waiting, (snapshot) => {
      // A process hears of its own commits twice: from its engine, and through `subscribe`.
      const version = versionOf(snapshot)
      if (version === this.#checkedVersion) return
      this.#checkedVersion = version
      for (const watch of this.#waiting) endIfChanged(watch, snapshot)
    })
  }

  #read(watches: Iterable<Watch>, use: (snapshot: Snapshot) => void): void {
    let snapshot: Snapshot | undefined
    try {
      snapshot = this.#snapshot()
      use(snapshot)
    } catch {
      // End the watches: each caller then reads the store, and gets the error from that read.
      for (const { end } of watches) end()
    } finally {
      snapshot?.release()
    }
  }

  #remove(watch: Watch): void {
    this.#waiting.delete(watch)
    if (this.#waiting.size > 0) return
    this.#unsubscribe?.()
    this.#unsubscribe = undefined
  }
}

function endIfChanged({ key, seen, end }: Watch, snapshot: Snapshot): void {
  const value = snapshot.get(key)
  if (value && seen ? !value.equals(seen) : value !== seen) end()
}
