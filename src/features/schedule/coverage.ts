// A completed item leaves nothing behind, so a schedule itself remembers the spans of time whose
// occurrences it has enqueued. A schedule that never skips an occurrence needs a single span.

const KEPT_SPANS = 64

/** From `from` up to, but not including, `to`. */
export interface Span {
  readonly from: number
  readonly to: number
}

export function covers(spans: readonly Span[], time: number): boolean {
  return spans.some(({ from, to }) => from <= time && time < to)
}

/**
 * Merges `added` with the spans that it touches. Beyond `KEPT_SPANS`, drops the least recently
 * extended span.
 */
export function cover(spans: readonly Span[], added: Span): Span[] {
  const touches = ({ from, to }: Span): boolean => from <= added.to && added.from <= to
  const joined = [added, ...spans.filter(touches)].reduce((a, b) => ({
    from: Math.min(a.from, b.from),
    to: Math.max(a.to, b.to),
  }))
  return [...spans.filter((span) => !touches(span)), joined].slice(-KEPT_SPANS)
}

export function coveredBefore(spans: readonly Span[], time: number): Span[] {
  return spans
    .filter(({ from }) => from < time)
    .map(({ from, to }) => ({ from, to: Math.min(to, time) }))
}
