// How long items take. `{ least, most }` is an even spread, and with `isHeavyTailed` a Pareto
// distribution that is cut off at `most`.

const TAIL_INDEX = 1.1
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2

/**
 * The length of a tenant's `count`th item. Any run of counts covers the distribution evenly, so a
 * rate in items is a known amount of worker time even in a short stretch.
 */
export function lengthOf({ least, most, isHeavyTailed }, tenant, count) {
  const draw = (tenant.index * Math.SQRT2 + count * GOLDEN_RATIO) % 1
  const length = isHeavyTailed
    ? least / (1 - draw) ** (1 / TAIL_INDEX)
    : least + draw * (most - least)
  return Math.round(Math.min(most, length))
}

export function meanOf({ least, most, isHeavyTailed }) {
  if (!isHeavyTailed) return (least + most) / 2
  return least * (1 + (1 - (least / most) ** (TAIL_INDEX - 1)) / (TAIL_INDEX - 1))
}

/** Worker time beyond the handler's own: a transactional one also waits for 3 round trips. */
export function overheadOf({ latency }, type) {
  return type.kind === 'transactional' ? 3 * latency : 0
}
