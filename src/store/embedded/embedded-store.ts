// The embedded store gives FoundationDB's semantics without a server, by optimistic concurrency
// control. An `EmbeddedAttempt` reads from a snapshot, buffers its writes, and records the spans of
// keys that it read. At commit, the `Committer` checks those spans against the `CommitLog` of
// recent writes, and applies the writes unless they conflict. An `Engine` holds the data: in memory
// (memory-store.ts) or on disk (lmdb/).

import type { Clock } from '../../base/clock.js'
import { reservedKey } from '../guard.js'
import { Lifetime } from '../lifetime.js'
import type { Attempt, AttemptOptions, Store } from '../store.js'
import { StoreError } from '../store-error.js'
import { EmbeddedAttempt } from './embedded-attempt.js'
import type { Engine } from './engine.js'
import { toKey } from './span.js'

/** A `Store` with FoundationDB's semantics, over an `Engine`. */
export class EmbeddedStore implements Store {
  readonly clock: Clock
  /** A commit times out only while it can still be withdrawn, so a timeout means "not applied". */
  readonly losesCommitResults: boolean = false
  readonly #engine: Engine
  readonly #lifetime = new Lifetime()

  constructor(engine: Engine) {
    this.clock = engine.clock
    this.#engine = engine
  }

  begin({ timeout }: AttemptOptions): Attempt {
    this.#lifetime.assertOpen()
    return new EmbeddedAttempt(this.#engine, this.#lifetime, timeout)
  }

  recognise(error: unknown): StoreError | undefined {
    return error instanceof StoreError ? error : undefined
  }

  watch(key: Buffer, seen: Buffer | undefined, signal: AbortSignal): Promise<void> {
    return this.#lifetime.watch(signal, async (ended) => {
      const illegal = reservedKey(key)
      if (illegal) throw illegal
      await this.#engine.watches.wait(toKey(key), seen, ended)
      // Yield to the event loop, or a loop of watches that end at once would starve timers and I/O.
      if (!ended.aborted) await new Promise<void>((resolve) => this.clock.soon(resolve))
    })
  }

  close(): Promise<void> {
    return this.#lifetime.close(() => this.#engine.close())
  }
}
