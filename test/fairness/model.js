// What each tenant is owed: its weighted max-min share of the workers, in each phase.
import { meanOf, overheadOf } from './lengths.js'

/** The reads and commits between the end of a capped tenant's item and the start of its next. */
export const ROUND_TRIPS = 8
/** The cores that the runner says the machine has, and so an isolated handler's default limit. */
export const CORES = 4

/** The most workers that one consumer may keep for newcomers. */
export function roomOf({ workers, reserveFrac }) {
  const floor = Math.floor(workers * reserveFrac)
  return floor === 0 ? 0 : Math.max(3, floor)
}

export function sharedWorkers(workload) {
  return workload.consumers * (workload.workers - roomOf(workload))
}

/** How many workers of the whole fleet a type may hold. */
export function slotsOf({ consumers }, { kind, concurrency }) {
  return consumers * (concurrency ?? (kind === 'isolated' ? CORES : Number.POSITIVE_INFINITY))
}

export function isLimited(workload, { concurrency, rateLimit, jobs }) {
  return Boolean(concurrency || rateLimit) || Number.isFinite(slotsOf(workload, jobs[0].type))
}

/** The mean worker time of one start. A tenant's jobs have equally many. */
export function meanTimeOf(workload, { jobs }, phase) {
  const times = jobs.map(({ type, lengths }) => meanOf(lengths[phase]) + overheadOf(workload, type))
  return sum(times) / jobs.length
}

/**
 * Each tenant's share in workers, and the `total` that there is work for. A capped tenant is owed
 * only what is left after its round trips, but may use its whole cap, at the others' cost.
 */
export function sharesIn(workload, phase) {
  const [paying, free] = [ROUND_TRIPS, 0].map((trips) => fill(workload, phase, trips))
  return { shares: paying.map((share, index) => Math.min(share, free[index])), total: sum(paying) }
}

/** A tenant of a limited type has no other, so each type's slots can be filled first, on their own. */
function fill(workload, phase, trips) {
  const claims = workload.tenants.map((tenant) => ({
    weight: tenant.weight,
    type: tenant.jobs[0].type,
    most: demandOf(workload, tenant, phase, trips),
  }))
  for (const type of workload.types) {
    const own = claims.filter((claim) => claim.type === type)
    waterFill(own, slotsOf(workload, type))
  }
  waterFill(claims, sharedWorkers(workload))
  return claims.map(({ most }) => most)
}

function demandOf(workload, tenant, phase, trips) {
  if (!tenant.isPresent[phase]) return 0
  const { concurrency = Number.POSITIVE_INFINITY, rateLimit } = tenant
  const time = meanTimeOf(workload, tenant, phase)
  const byCap = (concurrency * time) / (time + trips * workload.latency)
  return rateLimit ? Math.min(byCap, (time * rateLimit.max) / rateLimit.per) : byCap
}

/** Lowers each claim's `most` to its weighted max-min part of `capacity`. */
export function waterFill(claims, capacity) {
  if (!Number.isFinite(capacity)) return
  const level = ({ most, weight }) => Math.min(most, capacity) / weight
  let left = capacity
  let weight = sum(claims.map((claim) => claim.weight))
  for (const claim of claims.toSorted((a, b) => level(a) - level(b))) {
    claim.most = Math.min(claim.most, (left * claim.weight) / weight)
    left -= claim.most
    weight -= claim.weight
  }
}

export function sum(values) {
  return values.reduce((total, value) => total + value, 0)
}
