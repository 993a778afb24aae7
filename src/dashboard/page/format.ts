const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 })
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })

/** @type {[string, number][]} */
const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1_000],
]

/** @param {number} value */
export const count = (value) => WHOLE.format(value)

/** Such as 12.4K. @param {number} value */
export const compact = (value) => COMPACT.format(Math.round(value * 10) / 10)

/**
 * @param {number} value
 * @param {string} noun
 */
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? '' : 's'}`

/** In at most two units, such as 3m 20s. @param {number} milliseconds */
export function duration(milliseconds) {
  if (milliseconds === 0) return '0s'
  if (milliseconds < 1_000) return `${compact(milliseconds)}ms`
  if (milliseconds < 10_000) return `${Math.floor(milliseconds / 100) / 10}s`
  const index = UNITS.findIndex(([, size]) => milliseconds >= size)
  const [[unit, size], [smaller, part] = ['', Number.POSITIVE_INFINITY]] = UNITS.slice(index)
  const rest = Math.floor((milliseconds % size) / part)
  return `${count(Math.floor(milliseconds / size))}${unit}${rest > 0 ? ` ${rest}${smaller}` : ''}`
}

/**
 * @param {string} time
 * @param {number} now By the server's clock, since the viewer's may be wrong.
 */
export function relative(time, now) {
  const ahead = Math.ceil((Date.parse(time) - now) / 1_000) * 1_000
  if (ahead === 0) return 'just now'
  return ahead > 0 ? `in ${duration(ahead)}` : `${duration(-ahead)} ago`
}

/** `orderKey` as "Order key". @param {string} name */
export function words(name) {
  const text = name.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
  return text.charAt(0).toUpperCase() + text.slice(1)
}
