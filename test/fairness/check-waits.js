const LONGEST_P99 = 150
/** Fewer have no 99th percentile. */
const FEWEST_WAITS = 100

/** Judges the quiet tenants' waits, from an enqueue's commit to its handler's start. */
export function checkWaits(waits) {
  const sorted = waits.toSorted((a, b) => a - b)
  const p99 = sorted[Math.ceil(0.99 * sorted.length) - 1]
  const failures = new Map()
  if (p99 >= LONGEST_P99) failures.set('quiet', `p99 is ${p99} ms, of ${waits.length} waits`)
  else if (waits.length < FEWEST_WAITS)
    failures.set('quiet', `only ${waits.length} items were sent`)
  return { failures, p99, waits: sorted }
}
