// The key-value store under the queue. This file is the interface: the part of FoundationDB's API
// that the library uses. `foundationdb/` implements it on FoundationDB, and `embedded/` on LMDB or
// in memory, and both enforce the same limits through `guard.ts`.
//
// A `Store` gives single attempts at a transaction. The rest of the library goes through `Database`
// (database.ts), which retries them, and resolves a commit with an unknown result by its commit
// marker.

import type { Clock } from '../base/clock.js'
import type { StoreError } from './store-error.js'

/** The keys from `begin` up to, but not including, `end`. */
export interface KeyRange {
  readonly begin: Buffer
  readonly end: Buffer
}

export type Row = readonly [key: Buffer, value: Buffer]

/** Names one version of a store. A later one compares as greater. */
export type ReadVersion = Buffer

export interface Page {
  readonly rows: readonly Row[]
  /** True when the read stopped at `limit` or `maxBytes`, so the range may hold more. */
  readonly more: boolean
}

export interface ReadOptions {
  /** Adds no read conflict: the commit succeeds even if what was read has changed since. */
  readonly snapshot?: boolean
}

export interface RangeOptions extends ReadOptions {
  /** At least 1. */
  readonly limit: number
  /** Stops once about this many bytes are read, with at least one row. */
  readonly maxBytes?: number
  readonly reverse?: boolean
}

/**
 * The part of FoundationDB's transaction that the library uses. Reads see one version of the store
 * and the transaction's own earlier writes. A buffer must not be changed after it is passed in or
 * returned.
 */
export interface Transaction {
  /** The `foundationdb` package's transaction, at the root of the key space, if there is one. */
  readonly native: unknown
  /**
   * The version that the transaction reads. Only stores whose reads cost a round trip offer it, so
   * that a later transaction can reuse the version.
   */
  readVersion?(): Promise<ReadVersion>

  get(key: Buffer, options?: ReadOptions): Promise<Buffer | undefined>
  getRange(range: KeyRange, options: RangeOptions): Promise<Page>
  set(key: Buffer, value: Buffer): void
  clear(key: Buffer): void
  clearRange(range: KeyRange): void
  /** Adds little-endian integers at the width of `operand`, wrapping. An absent key is zero. */
  add(key: Buffer, operand: Buffer): void
  /** Keeps the larger of two unsigned little-endian integers, at the width of `operand`. */
  max(key: Buffer, operand: Buffer): void
  /** Clears the key if, at commit, it holds `expected`. */
  compareAndClear(key: Buffer, expected: Buffer): void
  /** Sets the key `prefix + stamp + suffix`, where the stamp is ten bytes in commit order. */
  setVersionstampedKey(prefix: Buffer, suffix: Buffer, value: Buffer): void
  /** Has no effect on keys that this transaction has already set or cleared. */
  addReadConflict(range: KeyRange): void
  addWriteConflict(range: KeyRange): void
}

/** One try at a transaction. Its reads and its commit reject with a `StoreError`. */
export interface Attempt extends Transaction {
  /** Resolves once the writes are durable. */
  commit(): Promise<void>
  /** Releases the attempt, committed or not. A later read rejects, and a later write throws. */
  close(): void
}

export interface AttemptOptions {
  /** Milliseconds after which a read or commit that the store has not answered fails. */
  readonly timeout: number
  /** Accepts a read version that may be slightly stale, and is cheaper to get. */
  readonly staleReads?: boolean
  /** Begins at a version that another attempt has read, and so conflicts with what has changed since. */
  readonly readVersion?: ReadVersion
}

/** One attempt of a transaction whose retry loop and commit belong to the app. */
export interface AdoptedTransaction extends Transaction {
  /** Makes the app's commit fail with `NOT_AWAITED` if it starts before `work` has settled. */
  track<T>(work: () => Promise<T>): Promise<T>
  afterCommit(callback: () => void): void
}

/** An ordered, transactional key-value store with FoundationDB's semantics and limits. */
export interface Store {
  /** The clock for the store's own time limits and back-offs. */
  readonly clock: Clock
  /** Whether a commit can fail with `unknown-result`, and its outcome be learnt afterwards. */
  readonly losesCommitResults: boolean
  begin(options: AttemptOptions): Attempt
  /**
   * Turns an error from a transaction's body into a `StoreError`. Undefined if the store did not
   * cause it.
   */
  recognise(error: unknown): StoreError | undefined
  /**
   * Resolves once the key's value is not `seen`, or `signal` aborts. A watch is a hint: it may
   * resolve without a change, or miss one. It rejects only with a `StoreError`.
   */
  watch(key: Buffer, seen: Buffer | undefined, signal: AbortSignal): Promise<void>
  /**
   * Wraps a transaction that the app runs. Only on FoundationDB. Returns the same object for every
   * view of one attempt, and a new object after a retry. FoundationDB's errors pass through
   * unchanged, for the app's retry loop.
   */
  adopt?(native: unknown): AdoptedTransaction
  /** Lets commits under way finish, ends watches, and leaves nothing to keep the process alive. */
  close(): Promise<void>
}

/** The one call of a transaction that a reader of ranges needs. */
export type RangeReader = Pick<Transaction, 'getRange'>

export type PointReader = Pick<Transaction, 'get'>
