import { toJson } from './printable.js'
import { type Column, Table } from './table.js'
import { printPages } from './terminal.js'

const PAGE_ROWS = 500

export interface Listing<Row> {
  readonly columns: readonly Column<Row>[]
  /** Said instead of a table without rows. */
  readonly whenEmpty: string
  readonly json: boolean
}

type Rows<Row> = Iterable<Row> | AsyncIterable<Row>

/** Streams any number of rows, as a table or as a JSON array with an element on each line. */
export function printListing<Row>(rows: Rows<Row>, listing: Listing<Row>): Promise<void> {
  return printPages(listing.json ? asJson(rows) : asTable(rows, listing))
}

async function* asTable<Row>(rows: Rows<Row>, listing: Listing<Row>): AsyncGenerator<string[]> {
  const table = new Table(listing.columns)
  for await (const { page } of pagesOf(rows)) {
    yield page.length === 0 ? [listing.whenEmpty] : table.lines(page)
  }
}

async function* asJson(rows: Rows<unknown>): AsyncGenerator<string[]> {
  let opening = ['[']
  for await (const { page, isLast } of pagesOf(rows)) {
    const final = isLast ? page.length - 1 : undefined
    const elements = page.map((row, index) => `  ${toJson(row)}${index === final ? '' : ','}`)
    yield [...opening, ...elements, ...(isLast ? [']'] : [])]
    opening = []
  }
}

/** A page is empty only when there are no rows at all. */
async function* pagesOf<Row>(rows: Rows<Row>): AsyncGenerator<{ page: Row[]; isLast: boolean }> {
  const page: Row[] = []
  for await (const row of rows) {
    if (page.length === PAGE_ROWS) yield { page: page.splice(0), isLast: false }
    page.push(row)
  }
  yield { page, isLast: true }
}
