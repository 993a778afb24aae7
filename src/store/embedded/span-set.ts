import { type SortedMap, sortedMap } from './sorted-map.js'
import type { Key, Span } from './span.js'

/** A set of keys, kept as spans that neither overlap nor touch. */
export class SpanSet {
  readonly #endByBegin: SortedMap<Key> = sortedMap()

  get isEmpty(): boolean {
    return this.#endByBegin.isEmpty
  }

  add([begin, end]: Span): void {
    if (begin >= end) return
    for (;;) {
      const last = this.#endByBegin.getPairOrNextLower(end)
      if (last === undefined || last[1] < begin) break
      if (last[1] > end) end = last[1]
      if (last[0] <= begin) {
        begin = last[0]
        break
      }
      this.#endByBegin.delete(last[0])
    }
    this.#endByBegin.set(begin, end)
  }

  has(key: Key): boolean {
    if (this.isEmpty) return false
    const last = this.#endByBegin.getPairOrNextLower(key)
    return last !== undefined && last[1] > key
  }

  intersects([begin, end]: Span): boolean {
    if (this.isEmpty || begin >= end) return false
    const last = this.#endByBegin.nextLowerPair(end)
    return last !== undefined && last[1] > begin
  }

  /** The parts of `span` that are not in the set. */
  gapsIn(span: Span, reverse = false): Iterable<Span> {
    if (span[0] >= span[1]) return []
    if (!this.intersects(span)) return [span]
    return reverse ? this.#gapsDownward(span) : this.#gapsUpward(span)
  }

  toArray(): Span[] {
    return this.#endByBegin.toArray()
  }

  *#gapsUpward([begin, end]: Span): Generator<Span> {
    const first = this.#endByBegin.getPairOrNextLower(begin)?.[0] ?? begin
    for (const [from, to] of this.#endByBegin.entries(first)) {
      if (from >= end) break
      if (from > begin) yield [begin, from]
      if (to > begin) begin = to
    }
    if (begin < end) yield [begin, end]
  }

  *#gapsDownward([begin, end]: Span): Generator<Span> {
    for (const [from, to] of this.#endByBegin.entriesReversed(end)) {
      if (to <= begin) break
      if (to < end) yield [to, end]
      end = from
    }
    if (begin < end) yield [begin, end]
  }
}
