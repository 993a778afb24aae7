import btree from 'sorted-btree'
import type { Key, Span } from './span.js'

/** Node imports this CommonJS module as `{ default }`, while bundlers unwrap the default. */
const BTree = btree.default ?? btree

export type SortedMap<V> = btree.default<Key, V>

const compareKeys = (a: Key, b: Key): number => (a < b ? -1 : a === b ? 0 : 1)

export function sortedMap<V>(): SortedMap<V> {
  return new BTree<Key, V>(undefined, compareKeys)
}

export function* entriesIn<V>(
  map: SortedMap<V>,
  [begin, end]: Span,
  reverse = false,
): Generator<[Key, V], undefined> {
  if (map.isEmpty) return
  for (const entry of reverse ? map.entriesReversed(end) : map.entries(begin)) {
    if (reverse ? entry[0] < begin : entry[0] >= end) return
    if (entry[0] !== end) yield entry
  }
}
