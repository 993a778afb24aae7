import { STORE_LIMITS } from '../limits.js'
import type { KeyRange } from '../store.js'

/**
 * A key as a string of one character a byte. It sorts as the bytes do, and comparing two costs a
 * fraction of what comparing buffers does.
 */
export type Key = string

/** The keys from `begin` up to, but not including, `end`. */
export type Span = readonly [begin: Key, end: Key]

/** No stored key is over the limit, so a longer one can be cut without moving among them. */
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

/** Whether two lists, each sorted and disjoint, have a key in common. */
export function overlap(some: readonly Span[], others: readonly Span[]): boolean {
  if (some.length > others.length) return overlap(others, some)
  return some.some(([begin, end]) => {
    const next = firstEndingAfter(others, begin)
    return next !== undefined && next[0] < end
  })
}

function firstEndingAfter(spans: readonly Span[], key: Key): Span | undefined {
  let low = 0
  let high = spans.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((spans[middle] as Span)[1] > key) high = middle
    else low = middle + 1
  }
  return spans[low]
}
