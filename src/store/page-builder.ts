import { QuickError } from '../base/errors.js'
import type { RangeOptions, Row } from './store.js'

/** What FoundationDB's storage servers count for a row, besides its key and value. */
const ROW_OVERHEAD = 24

/** Collects the rows of one range read, up to its limits. */
export class PageBuilder {
  readonly rows: Row[] = []
  #rowsLeft: number
  #bytesLeft: number

  constructor({ limit, maxBytes = Number.POSITIVE_INFINITY }: RangeOptions) {
    // FoundationDB would take a limit of zero to mean no limit.
    if (!(limit >= 1)) {
      throw new QuickError('INVALID_ARGUMENT', `A range's limit must be at least 1, not ${limit}`)
    }
    this.#rowsLeft = Math.floor(limit)
    this.#bytesLeft = Math.max(1, maxBytes)
  }

  get rowsLeft(): number {
    return this.#rowsLeft
  }

  get bytesLeft(): number {
    return this.#bytesLeft
  }

  get isFull(): boolean {
    return this.#rowsLeft <= 0 || this.#bytesLeft <= 0
  }

  add(row: Row): void {
    this.rows.push(row)
    this.#rowsLeft -= 1
    this.#bytesLeft -= row[0].length + row[1].length + ROW_OVERHEAD
  }
}
