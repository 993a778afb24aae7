import { singleKey } from './keys.js'
import { PageBuilder } from './page-builder.js'
import { remainder } from './paging.js'
import type { KeyRange, PointReader, RangeOptions, RangeReader, Transaction } from './store.js'

/**
 * Reads the start of a range as a snapshot, in one round trip. The returned reader answers from
 * those rows where it can, so it must not be used once `tx` has written in the range.
 */
export async function prefetch(
  tx: Transaction,
  range: KeyRange,
  options: RangeOptions,
): Promise<RangeReader & PointReader> {
  const page = await tx.getRange(range, { ...options, snapshot: true })
  const knownUntil = remainder(range, page)?.begin ?? range.end
  return {
    async get(key, options) {
      if (key.compare(range.begin) < 0 || key.compare(knownUntil) >= 0) return tx.get(key, options)
      if (!options?.snapshot) tx.addReadConflict(singleKey(key))
      return page.rows.find((row) => row[0].equals(key))?.[1]
    },
    async getRange(wanted, options) {
      const isKnown =
        !options.reverse &&
        range.begin.compare(wanted.begin) <= 0 &&
        wanted.end.compare(knownUntil) <= 0
      if (!isKnown) return tx.getRange(wanted, options)
      if (!options.snapshot) tx.addReadConflict(wanted)
      const found = new PageBuilder(options)
      for (const row of page.rows) {
        if (found.isFull || row[0].compare(wanted.end) >= 0) break
        if (row[0].compare(wanted.begin) >= 0) found.add(row)
      }
      return { rows: found.rows, more: found.isFull }
    },
  }
}
