import { STORE_LIMITS } from '../limits.js'
import type { KeyRange } from '../store.js'

/**
 * A key as a latin1 string, one character for each byte. It sorts as the bytes do, and strings are
 * much cheaper to compare than buffers.
 */
export type Key = string

/** The keys from `begin` up to, but not including, `end`. */
export type Span = readonly [begin: Key, end: Key]

/**
 * Truncates a key that is over the limit. No stored key is that long, so the order is unaffected.
 */
export function toKey(bytes: Buffer): Key {
  return bytes.toString('latin1', 0, STORE_LIMITS.keyBytes + 1)
}

export function toBytes(key: Key): Buffer {
  return Buffer.from(key, 'latin1')
}

export function toSpan({ begin, end }: KeyRange): Span {
  return [toKey(begin), toKey(end)]
}

export function after(key: Key): Key {
  return `${key}\0`
}

export function only(key: Key): Span {
  return [key, after(key)]
}

/** The same keys as `spans`, in a list that is sorted and disjoint. */
export function merged(spans: readonly Span[]): Span[] {
  const result: Span[] = []
  for (const span of spans.toSorted((a, b) => (a[0] < b[0] ? -1 : 1))) {
    if (span[0] >= span[1]) continue
    const last = result.at(-1)
    if (last === undefined || last[1] < span[0]) result.push(span)
    else if (last[1] < span[1]) result[result.length - 1] = [last[0], span[1]]
  }
  return result
}

// The functions below take lists of spans that are sorted and disjoint.

export function includes(spans: readonly Span[], key: Key): boolean {
  const next = spans[countEndingBy(spans, key)]
  return next !== undefined && next[0] <= key
}

export function intersects(spans: readonly Span[], span: Span): boolean {
  const next = spans[countEndingBy(spans, span[0])]
  return next !== undefined && next[0] < span[1] && span[0] < span[1]
}

export function overlap(some: readonly Span[], others: readonly Span[]): boolean {
  if (some.length > others.length) return overlap(others, some)
  return some.some((span) => intersects(others, span))
}

/** How many of the spans hold only keys before `key`. */
export function countEndingBy(spans: readonly Span[], key: Key): number {
  let low = 0
  let high = spans.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((spans[middle] as Span)[1] > key) high = middle
    else low = middle + 1
  }
  return low
}
