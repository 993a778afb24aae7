import { QuickError } from './errors.js'
import { LIMITS } from './limits.js'
import { show, showCount } from './show.js'

/** Returns the value in its usable form, or throws an error that calls it `name`. */
export type Check<T> = (value: unknown, name: string) => T

export function invalid(name: string, expected: string, value: unknown): QuickError {
  return new QuickError('INVALID_ARGUMENT', `${name} must be ${expected}, but is ${show(value)}`)
}

export function integer(min: number, max: number): Check<number> {
  return (value, name) => {
    // Adding zero turns -0 into 0, which a key would otherwise hold as a float.
    if (isBetween(value, min, max) && Number.isInteger(value)) return value + 0
    throw invalid(name, `an integer from ${showCount(min)} to ${showCount(max)}`, value)
  }
}

export function number(min: number, max: number): Check<number> {
  return (value, name) => {
    if (isBetween(value, min, max)) return value
    throw invalid(name, `a number from ${showCount(min)} to ${showCount(max)}`, value)
  }
}

function isBetween(value: unknown, min: number, max: number): value is number {
  return typeof value === 'number' && value >= min && value <= max
}

export const boolean: Check<boolean> = (value, name) => {
  if (typeof value === 'boolean') return value
  throw invalid(name, 'true or false', value)
}

export const time: Check<number> = (value, name) => {
  if (value instanceof Date && isBetween(value.getTime(), 0, LIMITS.time)) return value.getTime()
  throw invalid(name, 'a Date in the years 1970 to 9999', value)
}

export const abortSignal: Check<AbortSignal> = (value, name) => {
  if (value instanceof AbortSignal) return value
  throw invalid(name, 'an AbortSignal', value)
}

export function callable<F>(): Check<F> {
  return (value, name) => {
    if (typeof value === 'function') return value as F
    throw invalid(name, 'a function', value)
  }
}

/** Accepts any object that has these methods. */
export function withMethods<T>(expected: string, ...methods: string[]): Check<T> {
  return (value, name) => {
    if (methods.every((method) => typeof Object(value)[method] === 'function')) return value as T
    throw invalid(name, expected, value)
  }
}

export function oneOf<const T extends string>(...choices: T[]): Check<T> {
  return (value, name) => {
    if (choices.includes(value as T)) return value as T
    throw invalid(name, `one of ${choices.join(', ')}`, value)
  }
}

/** Lets through one special value, such as null or Infinity. */
export function or<T, const S>(special: S, check: Check<T>): Check<T | S> {
  return (value, name) => (value === special ? special : check(value, name))
}

/** UTF-8 cannot hold a lone surrogate, so different strings would be stored as the same bytes. */
export function hasLoneSurrogate(text: string): boolean {
  return /\p{Surrogate}/u.test(text)
}

export function text(maxBytes: number): Check<string> {
  return (value, name) => {
    if (typeof value !== 'string' || value === '') throw invalid(name, 'a non-empty string', value)
    if (value.length > maxBytes || Buffer.byteLength(value) > maxBytes) {
      throw invalid(name, `at most ${showCount(maxBytes)} bytes of UTF-8`, value)
    }
    if (hasLoneSurrogate(value)) throw invalid(name, 'Unicode with no lone surrogate', value)
    // A key stores NUL as two bytes, which could take the key over its length limit.
    if (value.includes('\0')) throw invalid(name, 'free of NUL characters', value)
    return value
  }
}

/** An object of named fields, and not an array, a Map, a URL or the like. */
export function isRecord(value: unknown): value is object {
  return Object.prototype.toString.call(value) === '[object Object]'
}

function entriesOf(value: unknown, name: string): [string, unknown][] {
  if (isRecord(value)) return Object.entries(value)
  throw invalid(name, 'an object', value)
}

type Checked<Shape> = { [K in keyof Shape]?: Shape[K] extends Check<infer T> ? T : never }

/** An optional object of optional fields, in which an unknown field is an error. */
export function options<Shape extends Record<string, Check<unknown>>>(
  shape: Shape,
): Check<Checked<Shape>> {
  return (value, name) => {
    const checked: Record<string, unknown> = {}
    if (value === undefined) return checked as Checked<Shape>
    if (!isRecord(value)) throw invalid(name, 'an object', value)
    for (const key of Object.keys(value)) {
      const field: unknown = Reflect.get(value, key)
      const check = Object.hasOwn(shape, key) ? shape[key] : undefined
      if (check === undefined) {
        throw new QuickError(
          'INVALID_ARGUMENT',
          `${name} has no option ${show(key)}. The options are: ${Object.keys(shape).join(', ')}`,
        )
      }
      if (field !== undefined) checked[key] = check(field, `${name}.${key}`)
    }
    return checked as Checked<Shape>
  }
}

/** Checks an object whose keys the caller chooses, and returns it as a `Map`. */
export function mapOf<T>(checkKey: Check<string>, check: Check<T>): Check<Map<string, T>> {
  return (value, name) =>
    new Map(
      entriesOf(value, name).map(([key, field]) => [
        checkKey(key, `a key of ${name}`),
        check(field, `${name}.${key}`),
      ]),
    )
}

export const anything: Check<unknown> = (value) => value
