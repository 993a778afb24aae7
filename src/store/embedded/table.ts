import type { Key, Span } from './span.js'

export type Entry = readonly [key: Key, value: Buffer]

/** Ordered keys and values, with no notion of a conflict: all that LMDB or a tree must provide. */
export interface TableReader {
  get(key: Key): Buffer | undefined
  scan(span: Span, reverse: boolean): Iterable<Entry>
}

export interface Table extends TableReader {
  set(key: Key, value: Buffer): void
  clear(key: Key): void
  clearSpan(span: Span): void
}

/** The table as it was at one moment, until it is released. */
export interface Snapshot extends TableReader {
  release(): void
}
