export interface Contender {
  readonly running: number
  readonly weight: number
}

/**
 * Who gets the next worker: the tenant with the fewest running items for its weight, and among
 * equals the first. Handlers cannot be pre-empted, so the last few workers are kept for tenants
 * that have nothing running.
 */
export function nextToServe<T extends Contender>(
  waiting: Iterable<T>,
  idle: number,
  reserve: number,
): T | undefined {
  if (idle <= 0) return undefined
  let best: T | undefined
  for (const tenant of waiting) {
    if (tenant.running === 0) return tenant
    if (best === undefined || tenant.running / tenant.weight < best.running / best.weight)
      best = tenant
  }
  return idle > reserve ? best : undefined
}
