import { type Clock, systemClock } from '../../../base/clock.js'
import { STORE_LIMITS } from '../../limits.js'
import { StoreError } from '../../store-error.js'
import { type Commit, refusal, type Verdict } from '../commit.js'
import type { Engine } from '../engine.js'
import type { Key, Span } from '../span.js'
import type { Entry, Snapshot, TableReader } from '../table.js'
import { Watches } from '../watches.js'
import { subscribeToCommits } from './commit-signal.js'
import { failure } from './lmdb-folder.js'
import type { LmdbTable } from './lmdb-table.js'
import { LmdbWriter } from './lmdb-writer.js'

const MDB_READERS_FULL = -30790

/** Reads on the calling thread, and writes on another. */
export class LmdbEngine implements Engine {
  readonly clock: Clock = systemClock
  readonly watches: Watches
  readonly #path: string
  readonly #table: LmdbTable
  readonly #writer: LmdbWriter
  readonly #held = new Set<Snapshot>()

  constructor(path: string, identity: string, table: LmdbTable) {
    this.#path = path
    this.#table = table
    // Deferred, so that the callers who await these commits resume before any watch fires.
    this.#writer = new LmdbWriter(path, identity, () => this.clock.soon(() => this.watches.check()))
    this.watches = new Watches(
      () => this.snapshot(),
      (notify) => subscribeToCommits(path, notify),
    )
  }

  snapshot(): Snapshot {
    try {
      const { reader, done } = this.#table.read()
      const snapshot = new ExpiringSnapshot(this.#path, reader, () => {
        this.#held.delete(snapshot)
        done()
      })
      this.#held.add(snapshot)
      return snapshot
    } catch (cause) {
      throw readFailure(this.#path, cause)
    }
  }

  commit(commit: Commit, timeout: number): Promise<Verdict> {
    return this.#writer.commit(commit, timeout)
  }

  async close(): Promise<void> {
    for (const snapshot of this.#held) snapshot.release()
    await this.#writer.close()
    await this.#table.close()
  }
}

/**
 * Releases itself after the transaction age limit, because the data file grows for as long as a
 * stalled attempt holds a snapshot.
 */
class ExpiringSnapshot implements Snapshot {
  readonly #path: string
  readonly #reader: TableReader
  readonly #expiry = setTimeout(() => this.release(), STORE_LIMITS.transactionAge).unref()
  #done: (() => void) | undefined

  constructor(path: string, reader: TableReader, done: () => void) {
    this.#path = path
    this.#reader = reader
    this.#done = done
  }

  get(key: Key): Buffer | undefined {
    if (this.#done === undefined) throw refusal('too-old')
    try {
      return this.#reader.get(key)
    } catch (cause) {
      throw readFailure(this.#path, cause)
    }
  }

  *scan(span: Span, reverse: boolean): Generator<Entry> {
    if (this.#done === undefined) throw refusal('too-old')
    try {
      yield* this.#reader.scan(span, reverse)
    } catch (cause) {
      throw readFailure(this.#path, cause)
    }
  }

  release(): void {
    clearTimeout(this.#expiry)
    this.#done?.()
    this.#done = undefined
  }
}

function readFailure(path: string, cause: unknown): StoreError {
  const failed = failure('read', path, cause)
  if ((cause as { code?: unknown }).code !== MDB_READERS_FULL) return failed
  return new StoreError('unavailable', failed.message, { cause })
}
