import type { Database } from './database.js'
import { keyAfter, type Subspace } from './keys.js'
import type { KeyRange, Page, RangeReader, ReadOptions, Row, Transaction } from './store.js'

const PAGE = { limit: 1_000, maxBytes: 1_000_000 } as const

/** What is left of `range` after a page of it, if anything may be. */
export function remainder(range: KeyRange, page: Page): KeyRange | undefined {
  const last = page.rows.at(-1)
  return page.more && last ? { begin: keyAfter(last[0]), end: range.end } : undefined
}

/** The whole of a range that is known to fit in one transaction. */
export async function readAll(
  tx: RangeReader,
  range: KeyRange,
  options?: ReadOptions,
): Promise<readonly Row[]> {
  const { limit, maxBytes } = PAGE
  const page = await tx.getRange(range, { limit, maxBytes, snapshot: options?.snapshot })
  const rest = remainder(range, page)
  return rest ? page.rows.concat(await readAll(tx, rest, options)) : page.rows
}

/** Goes through a range of any size, with a read-only transaction for each page. */
export async function* readInPages<T>(
  db: Database,
  range: KeyRange,
  inspect: (rows: readonly Row[], tx: Transaction) => Promise<T> | T,
): AsyncGenerator<T> {
  let rest: KeyRange | undefined = range
  while (rest) {
    const unread: KeyRange = rest
    const [page, result] = await db.read(async (tx) => {
      const page = await tx.getRange(unread, { ...PAGE, snapshot: true })
      return [page, await inspect(page.rows, tx)] as const
    })
    yield result
    rest = remainder(unread, page)
  }
}

/** Goes through a range in one transaction, reading only as far as the caller does. */
export async function* readInOrder(tx: Transaction, range: KeyRange): AsyncGenerator<Row> {
  let rest: KeyRange | undefined = range
  while (rest) {
    const page = await tx.getRange(rest, { ...PAGE, limit: 200, snapshot: true })
    yield* page.rows
    rest = remainder(rest, page)
  }
}

/**
 * The distinct strings that are the first part of a subspace's keys, a page at a time. It seeks
 * past the other keys with the same first part.
 */
export async function* readNames(db: Database, space: Subspace): AsyncGenerator<string[]> {
  const { end } = space.range()
  let begin: Buffer | undefined = space.prefix
  while (begin) {
    const range: KeyRange = { begin, end }
    const page = await db.read((tx) =>
      tx.getRange(range, { limit: 500, maxBytes: 100_000, snapshot: true }),
    )
    const firstParts = page.rows.map(([key]) => space.firstName(key))
    yield [...new Set(firstParts.filter((name) => name !== undefined))]
    const last = firstParts.at(-1)
    begin = page.more && last !== undefined ? space.range(last).end : remainder(range, page)?.begin
  }
}
