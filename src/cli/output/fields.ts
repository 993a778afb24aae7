import { printable } from './printable.js'
import { bold } from './terminal.js'

/** A field without a value is left out. */
export type Field = readonly [label: string, value: string | undefined]

/** Labels and values, in two columns. */
export function fieldLines(fields: readonly Field[]): string[] {
  const shown = fields.flatMap(([label, value]) =>
    value === undefined ? [] : { label: printable(label), value: printable(value) },
  )
  const width = Math.max(...shown.map(({ label }) => label.length))
  return shown.map(({ label, value }) => `${bold(label.padEnd(width))}  ${value}`)
}
