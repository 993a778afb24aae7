import { type Check, invalid } from './checks.js'
import { LIMITS } from './limits.js'

const UNITS = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const
type Unit = keyof typeof UNITS

/** Milliseconds, or a string such as `'250ms'`, `'30s'`, `'5m'`, `'2h'` or `'7d'`. */
export type Duration = number | `${number}${Unit}`

/** Accepts a duration of at least `min`, and gives it in whole milliseconds. */
export function duration(min = 0): Check<number> {
  return (value, name) => {
    const milliseconds = typeof value === 'string' ? parse(value) : value
    if (typeof milliseconds !== 'number' || Number.isNaN(milliseconds)) {
      throw invalid(
        name,
        "milliseconds, or a string such as '250ms', '30s', '5m', '2h', '7d'",
        value,
      )
    }
    if (milliseconds < min || milliseconds > LIMITS.duration) {
      throw invalid(name, `from ${min}ms to ${LIMITS.duration / UNITS.d}d`, value)
    }
    return Math.round(milliseconds) + 0
  }
}

function parse(text: string): number {
  const match = /^(\d{1,16}(?:\.\d{1,16})?)(ms|s|m|h|d)$/.exec(text)
  return match === null ? Number.NaN : Number(match[1]) * UNITS[match[2] as Unit]
}
