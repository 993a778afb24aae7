import stringWidth from 'string-width'
import { showCount } from '../../base/show.js'
import { printable } from './printable.js'
import { bold } from './terminal.js'

export type Column<Row> =
  | { readonly title: string; readonly text: (row: Row) => string }
  | { readonly title: string; readonly count: (row: Row) => number }
  /** Text that is right-aligned, like a count. */
  | { readonly title: string; readonly figure: (row: Row) => string }

/** Lays out rows a page at a time. A column widens when a later page needs it to. */
export class Table<Row> {
  readonly #columns: readonly Column<Row>[]
  readonly #widths: number[] = []
  #hasHeading = false

  constructor(columns: readonly Column<Row>[]) {
    this.#columns = columns
  }

  /** The first page starts with the heading. */
  lines(rows: readonly Row[]): string[] {
    const titles = this.#columns.map(({ title }) => title)
    const cells = rows.map((row) => this.#columns.map((column) => cellOf(column, row)))
    for (const row of [titles, ...cells]) this.#fit(row)
    const heading = this.#hasHeading ? [] : [bold(this.#align(titles))]
    this.#hasHeading = true
    return [...heading, ...cells.map((row) => this.#align(row))]
  }

  #fit(cells: readonly string[]): void {
    for (const [index, cell] of cells.entries()) {
      this.#widths[index] = Math.max(this.#widths[index] ?? 0, widthOf(cell))
    }
  }

  #align(cells: readonly string[]): string {
    const padded = this.#columns.map((column, index) => {
      const cell = cells[index] ?? ''
      const padding = ' '.repeat((this.#widths[index] ?? 0) - widthOf(cell))
      return 'text' in column ? cell + padding : padding + cell
    })
    return padded.join('  ').trimEnd()
  }
}

function cellOf<Row>(column: Column<Row>, row: Row): string {
  if ('count' in column) return showCount(column.count(row))
  return printable('text' in column ? column.text(row) : column.figure(row))
}

/** Measuring graphemes is slow, and most cells are ASCII. */
function widthOf(cell: string): number {
  return /^[ -~]*$/.test(cell) ? cell.length : stringWidth(cell)
}
