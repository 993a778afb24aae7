// A completed item leaves nothing behind, so a schedule itself remembers which periods it has
// enqueued. One that never skips an occurrence needs a single span.

/** From `from` up to, but not including, `to`. */
export interface Span {
  readonly from: number
  readonly to: number
}

const KEPT_SPANS = 64

export function covers(spans: readonly Span[], time: number): boolean {
  return spans.some(({ from, to }) => from <= time && time < to)
}

/** Joins the spans that touch `added`. Beyond the bound, the one extended longest ago is forgotten. */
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
