import { countEndingBy, includes, intersects, type Key, type Span } from './span.js'

/** A set of keys, kept as spans that neither overlap nor touch. */
export class SpanSet {
  readonly #spans: Span[] = []

  /** In order. */
  get spans(): readonly Span[] {
    return this.#spans
  }

  add([begin, end]: Span): void {
    if (begin >= end) return
    const spans = this.#spans
    let first = countEndingBy(spans, begin)
    if (first > 0 && (spans[first - 1] as Span)[1] === begin) first--
    let past = first
    for (let span = spans[past]; span && span[0] <= end; span = spans[++past]) {
      if (span[0] < begin) begin = span[0]
      if (span[1] > end) end = span[1]
    }
    spans.splice(first, past - first, [begin, end])
  }

  has(key: Key): boolean {
    return includes(this.#spans, key)
  }

  intersects(span: Span): boolean {
    return intersects(this.#spans, span)
  }

  /** The parts of `span` that are not in the set, in order. */
  gapsIn([begin, end]: Span): Span[] {
    const gaps: Span[] = []
    let index = countEndingBy(this.#spans, begin)
    for (let span = this.#spans[index]; span && span[0] < end; span = this.#spans[++index]) {
      if (span[0] > begin) gaps.push([begin, span[0]])
      begin = span[1]
    }
    if (begin < end) gaps.push([begin, end])
    return gaps
  }
}
