// When a stretch is long beside its items. It begins after a warm-up, and lasts for at least ten
// of the workload's longest items. The tenant's share of it is also worth ten of them.

const ITEMS = 10
/** The quickest items are short beside the store's round trips and the consumers' heartbeats. */
const SHORTEST_STRETCH = 2_000
const SETTLING = 1_500

/** From the start, and again from when tenants come, go or change. */
export function warmUpOf({ longest }) {
  return 2 * longest + SETTLING
}

/** The shortest stretch that is long for a tenant with a share of so many workers. */
export function longStretch({ longest }, share) {
  return Math.max(SHORTEST_STRETCH, (ITEMS * longest) / Math.min(1, share))
}

/** Cuts what follows a phase's warm-up into as many long stretches as fit, which may be none. */
export function stretchesIn(workload, phase, share) {
  const warmUp = warmUpOf(workload)
  const start = phase * workload.phaseTime + warmUp
  const time = workload.phaseTime - warmUp
  const count = Math.floor(time / longStretch(workload, share))
  return Array.from({ length: count }, (_, index) => ({
    from: start + (index * time) / count,
    to: start + ((index + 1) * time) / count,
  }))
}

/** The mean number of workers held in a stretch, by runs that are each `{ start, end }`. */
export function workersHeld(runs, { from, to }) {
  let time = 0
  for (const { start, end } of runs) time += Math.max(0, Math.min(end, to) - Math.max(start, from))
  return time / (to - from)
}
