// Parsers for the values of flags. Each one's error names the flag that the user typed.

import { type Check, integer, invalid, number } from '../../base/checks.js'
import { duration } from '../../base/duration.js'
import { parseExactJson } from './exact-json.js'
import { Failure, messageOf } from './failure.js'

type Parser<T> = (text: string) => T

const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)$/i

export function integerFlag(flag: string, min: number, max: number): Parser<number> {
  return (text) => integer(min, max)(numberIfWhole(text), flag)
}

export function durationFlag(flag: string, min = 0): Parser<number> {
  return (text) => duration(min)(numberIfWhole(text), flag)
}

export const limitFlag: Parser<number> = integerFlag('--limit', 1, 1e9)

export function numberFlag(flag: string, min: number, max: number): Parser<number> {
  return (text) => number(min, max)(/^\d*\.?\d+$/.test(text) ? Number(text) : text, flag)
}

/** A positive integer, or `unlimited` for Infinity. */
export function countFlag(flag: string): Parser<number> {
  return (text) =>
    text === 'unlimited' ? Number.POSITIVE_INFINITY : integerFlag(flag, 1, 1e12)(text)
}

/** Such as `100/1s`, `100/s` or `5/10m`. */
export function rateFlag(flag: string): Parser<{ max: number; per: number }> {
  return (text) => {
    if (text === 'unlimited') return { max: Number.POSITIVE_INFINITY, per: 1_000 }
    const [, max, amount, unit] = /^(\d+)\/([\d.]*)([a-z]+)$/.exec(text) ?? []
    if (max === undefined)
      throw invalid(flag, "a number of items in a time, such as '100/1s'", text)
    return { max: countFlag(flag)(max), per: durationFlag(flag, 1)(`${amount || 1}${unit}`) }
  }
}

export function parsePayload(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : parseExactJson(text)
  } catch (error) {
    throw new Failure('INVALID_ARGUMENT', `The payload cannot be used. ${messageOf(error)}`)
  }
}

/** A time without a zone is refused, since it would mean something else on each machine. */
export const isoTime: Check<Date> = (value, name) => {
  const [text, day] = (typeof value === 'string' && ISO_TIME.exec(value)) || []
  // Date would turn the 30th of February into a day in March.
  if (text && day && new Date(day).toJSON()?.startsWith(day) && Date.parse(text) >= 0) {
    return new Date(text)
  }
  throw invalid(name, "an ISO 8601 time with a zone, such as '2030-01-01T09:00Z'", value)
}

export function timeFlag(flag: string): Parser<Date> {
  return (text) => isoTime(text, flag)
}

function numberIfWhole(text: string): number | string {
  return /^[+-]?\d+$/.test(text) ? Number(text) : text
}
