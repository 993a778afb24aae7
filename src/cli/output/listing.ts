import { printable, toJson } from './printable.js'
import { type Column, Table } from './table.js'
import { printPages } from './terminal.js'

const PAGE = { rows: 500, bytes: 16_000_000 } as const

export interface Listing<Row> {
  readonly columns: readonly Column<Row>[]
  /** Printed instead of a table that has no rows. */
  readonly whenEmpty: string
  readonly json: boolean
  /** Printed below a table that has rows. */
  footer?(count: number, last: Row): string | undefined
  toJson?(row: Row): unknown
  /** About how many bytes a row takes. Needed only if rows can be very large. */
  sizeOf?(row: Row): number
}

type Rows<Row> = Iterable<Row> | AsyncIterable<Row>
type Pages<Row> = AsyncGenerator<{ page: Row[]; isLast: boolean }>

/** Streams any number of rows, as a table or as a JSON array with an element on each line. */
export function printListing<Row>(rows: Rows<Row>, listing: Listing<Row>): Promise<void> {
  return printPages((listing.json ? asJson : asTable)(pagesOf(rows, listing), listing))
}

async function* asTable<Row>(pages: Pages<Row>, listing: Listing<Row>): AsyncGenerator<string[]> {
  const table = new Table(listing.columns)
  let count = 0
  for await (const { page, isLast } of pages) {
    const last = page.at(-1)
    count += page.length
    yield last === undefined ? [listing.whenEmpty] : table.lines(page)
    const footer = isLast && last !== undefined && listing.footer?.(count, last)
    if (footer) yield ['', printable(footer)]
  }
}

async function* asJson<Row>(pages: Pages<Row>, listing: Listing<Row>): AsyncGenerator<string[]> {
  let opening = ['[']
  for await (const { page, isLast } of pages) {
    const final = isLast ? page.length - 1 : undefined
    const elements = page.map(
      (row, index) => `  ${toJson(listing.toJson?.(row) ?? row)}${index === final ? '' : ','}`,
    )
    yield [...opening, ...elements, ...(isLast ? [']'] : [])]
    opening = []
  }
}

/** A page is empty only when there are no rows at all. */
async function* pagesOf<Row>(rows: Rows<Row>, listing: Listing<Row>): Pages<Row> {
  const page: Row[] = []
  let bytes = 0
  for await (const row of rows) {
    if (page.length === PAGE.rows || bytes >= PAGE.bytes) {
      yield { page: page.splice(0), isLast: false }
      bytes = 0
    }
    page.push(row)
    bytes += listing.sizeOf?.(row) ?? 0
  }
  yield { page, isLast: true }
}
