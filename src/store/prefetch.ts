import { compareKeys, singleKey } from './keys.js'
import { PageBuilder } from './page-builder.js'
import { remainder } from './paging.js'
import type { KeyRange, Page, RangeOptions, ReadOptions, Row, Transaction } from './store.js'

/**
 * The start of a range, read as a snapshot in one round trip. It answers from those rows where it
 * can, so it must not be used once `tx` has written in the range.
 */
export class Prefetched {
  readonly #tx: Transaction
  readonly #rows: readonly Row[]
  readonly #begin: Buffer
  readonly #end: Buffer

  constructor(tx: Transaction, range: KeyRange, page: Page) {
    this.#tx = tx
    this.#rows = page.rows
    this.#begin = range.begin
    this.#end = remainder(range, page)?.begin ?? range.end
  }

  get(key: Buffer, options?: ReadOptions): Promise<Buffer | undefined> {
    if (compareKeys(key, this.#begin) < 0 || compareKeys(key, this.#end) >= 0)
      return this.#tx.get(key, options)
    if (!options?.snapshot) this.#tx.addReadConflict(singleKey(key))
    return Promise.resolve(this.#rows.find((row) => compareKeys(row[0], key) === 0)?.[1])
  }

  getRange(wanted: KeyRange, options: RangeOptions): Promise<Page> {
    const isKnown =
      !options.reverse &&
      compareKeys(this.#begin, wanted.begin) <= 0 &&
      compareKeys(wanted.end, this.#end) <= 0
    if (!isKnown) return this.#tx.getRange(wanted, options)
    if (!options.snapshot) this.#tx.addReadConflict(wanted)
    const found = new PageBuilder(options)
    for (const row of this.#rows) {
      if (found.isFull || compareKeys(row[0], wanted.end) >= 0) break
      if (compareKeys(row[0], wanted.begin) >= 0) found.add(row)
    }
    return Promise.resolve({ rows: found.rows, more: found.isFull })
  }
}
