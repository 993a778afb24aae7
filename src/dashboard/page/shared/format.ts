const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 })
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })

type Unit = readonly [suffix: string, milliseconds: number]

const SECOND: Unit = ['s', 1_000]
const UNITS: readonly Unit[] = [['d', 86_400_000], ['h', 3_600_000], ['m', 60_000], SECOND]

export const formatCount = (value: number): string => WHOLE.format(value)

/** Such as 12.4K. */
export const formatCompact = (value: number): string => COMPACT.format(Math.round(value * 10) / 10)

/** Such as "1 item" or "2,000 items". */
export const pluralize = (value: number, noun: string): string =>
  `${formatCount(value)} ${noun}${value === 1 ? '' : 's'}`

/** Uses at most two units, such as 3m 20s. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds === 0) return '0s'
  if (milliseconds < 1_000) return `${formatCompact(milliseconds)}ms`
  if (milliseconds < 10_000) return `${Math.floor(milliseconds / 100) / 10}s`
  const index = UNITS.findIndex(([, size]) => milliseconds >= size)
  const [[unit, size] = SECOND, [smaller, part] = ['', Number.POSITIVE_INFINITY]] =
    UNITS.slice(index)
  const rest = Math.floor((milliseconds % size) / part)
  return `${formatCount(Math.floor(milliseconds / size))}${unit}${rest > 0 ? ` ${rest}${smaller}` : ''}`
}

/** `now` is from the server's clock, because the browser's may be wrong. */
export function formatRelative(time: string, now: number): string {
  const ahead = Math.ceil((Date.parse(time) - now) / 1_000) * 1_000
  if (ahead === 0) return 'just now'
  return ahead > 0 ? `in ${formatDuration(ahead)}` : `${formatDuration(-ahead)} ago`
}

/** Turns `orderKey` into "Order key". */
export function humanize(name: string): string {
  const text = name.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
  return text.charAt(0).toUpperCase() + text.slice(1)
}
