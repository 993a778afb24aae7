import type { Guard } from '../guard.js'
import { keyAfter } from '../keys.js'
import { PageBuilder } from '../page-builder.js'
import type { KeyRange, Page, RangeOptions, ReadOptions, Transaction } from '../store.js'
import { EXACT, INT32_MAX, MUTATION, type RawTransaction, type TransactionView } from './binding.js'

/**
 * Reads and writes on one attempt of a FoundationDB transaction, which the library or the app
 * commits.
 */
export abstract class FoundationDbTransaction implements Transaction {
  readonly #view: TransactionView
  readonly #raw: RawTransaction
  readonly #guard: Guard

  /** `view` is at the root of the key space, and is not a snapshot view. */
  constructor(view: TransactionView, guard: Guard) {
    this.#view = view
    this.#raw = view._tn
    this.#guard = guard
  }

  /** What a read rejects with when the binding fails with `error`. */
  protected abstract translate(error: unknown): unknown

  /** Guarded, because the binding silently drops a write after the commit. */
  get native(): unknown {
    this.#guard.assertActive()
    return this.#view
  }

  async get(key: Buffer, options?: ReadOptions): Promise<Buffer | undefined> {
    this.#guard.beforeGet(key)
    try {
      return await this.#raw.get(key, options?.snapshot ?? false)
    } catch (error) {
      throw this.translate(error)
    }
  }

  async getRange(range: KeyRange, options: RangeOptions): Promise<Page> {
    const page = new PageBuilder(options)
    // A reply can stop short of both limits, at the end of a shard or at the server's own limit.
    for (let rest = range; ; ) {
      const { results, more } = await this.#read(rest, page, options)
      for (const row of results) page.add(row)
      if (page.isFull || !more) return { rows: page.rows, more: page.isFull }
      const last = results.at(-1)?.[0]
      if (last) rest = options.reverse ? { ...rest, end: last } : { ...rest, begin: keyAfter(last) }
    }
  }

  set(key: Buffer, value: Buffer): void {
    if (this.#guard.admitsWrite(key, value)) this.#raw.set(key, value)
  }

  clear(key: Buffer): void {
    if (this.#guard.admitsClear(key)) this.#raw.clear(key)
  }

  clearRange(range: KeyRange): void {
    if (this.#guard.admitsRange(range)) this.#raw.clearRange(range.begin, range.end)
  }

  add(key: Buffer, operand: Buffer): void {
    this.#atomic(MUTATION.add, key, operand)
  }

  max(key: Buffer, operand: Buffer): void {
    this.#atomic(MUTATION.max, key, operand)
  }

  compareAndClear(key: Buffer, expected: Buffer): void {
    this.#atomic(MUTATION.compareAndClear, key, expected)
  }

  setVersionstampedKey(prefix: Buffer, suffix: Buffer, value: Buffer): void {
    if (!this.#guard.admitsStampedWrite(prefix, suffix, value)) return
    // Through the view, which knows how the app's API version encodes the stamp's position.
    this.#view.setVersionstampedKeyBuf(prefix, suffix, value)
  }

  addReadConflict(range: KeyRange): void {
    if (this.#guard.admitsRange(range)) this.#raw.addReadConflictRange(range.begin, range.end)
  }

  addWriteConflict(range: KeyRange): void {
    if (this.#guard.admitsRange(range)) this.#raw.addWriteConflictRange(range.begin, range.end)
  }

  #atomic(mutation: number, key: Buffer, operand: Buffer): void {
    if (this.#guard.admitsWrite(key, operand)) this.#raw.atomicOp(mutation, key, operand)
  }

  async #read(
    range: KeyRange,
    { rowsLeft, bytesLeft }: PageBuilder,
    { snapshot = false, reverse = false }: RangeOptions,
  ): ReturnType<RawTransaction['getRange']> {
    this.#guard.beforeGetRange(range)
    const limit = Math.min(rowsLeft, INT32_MAX)
    const targetBytes = bytesLeft > INT32_MAX ? 0 : Math.ceil(bytesLeft)
    try {
      // biome-ignore format: grouped by meaning. `key, false, 1` selects the first key at or after
      return await this.#raw.getRange(
        range.begin, false, 1,
        range.end, false, 1,
        limit, targetBytes, EXACT, 0,
        snapshot, reverse,
      )
    } catch (error) {
      throw this.translate(error)
    }
  }
}
