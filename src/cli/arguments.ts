// Parsers for the values of flags. Each refuses a bad one by the name that the user typed.
import { type Check, integer, invalid } from '../base/checks.js'
import { duration } from '../base/duration.js'

type Parser<T> = (text: string) => T

export function integerFlag(flag: string, min: number, max: number): Parser<number> {
  return (text) => integer(min, max)(numberIfWhole(text), flag)
}

export function durationFlag(flag: string, min = 0): Parser<number> {
  return (text) => duration(min)(numberIfWhole(text), flag)
}

export function timeFlag(flag: string): Parser<Date> {
  return (text) => isoTime(text, flag)
}

function numberIfWhole(text: string): number | string {
  return /^[+-]?\d+$/.test(text) ? Number(text) : text
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)$/i

/** A time without a zone is refused, since it would mean something else on each machine. */
export const isoTime: Check<Date> = (value, name) => {
  const [text, day] = (typeof value === 'string' && ISO_TIME.exec(value)) || []
  // Date would turn the 30th of February into a day in March.
  if (text && day && new Date(day).toJSON()?.startsWith(day) && Date.parse(text) >= 0) {
    return new Date(text)
  }
  throw invalid(name, "an ISO 8601 time with a zone, such as '2030-01-01T09:00Z'", value)
}
