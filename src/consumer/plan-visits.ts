import { sum } from '../base/collections.js'
import { CHORES } from '../top-level/pointer.js'
import { PATIENCE } from './selection.js'
import type { Candidate } from './shard-view.js'
import type { Visit } from './visit.js'

/** However busy a consumer is, it does this many chores in a round, so that none starves. */
const MIN_CHORES = 16

/** One tenant's part in a consumer's work. */
export interface TenantLoad {
  readonly weight: number
  readonly running: number
  /** Leased, and not yet started. */
  readonly queued: number
  /** Items that it finished in about the last horizon: so about how many it will in the next. */
  readonly pace: number
}

export interface Load {
  readonly workers: number
  readonly idle: number
  /** Of the idle workers, those kept for tenants that have nothing running. */
  readonly reserved: number
  /** Items finished in about the last horizon, of all tenants. */
  readonly pace: number
  /** The weight of all the tenants that have items here. */
  readonly weight: number
  /** Tenants that have items here and none running. */
  readonly starved: number
  of(tenant: string): TenantLoad | undefined
}

export interface Capacity {
  readonly load: Load
  /** The visits that are under way. */
  readonly visiting: readonly Visit[]
  /** How many more visits may begin. */
  readonly visits: number
  readonly bytes: number
  /** How many more items may be taken, for each job type that this consumer limits. */
  readonly quotas: ReadonlyMap<string, number>
  readonly handledTypes: number
  readonly dequeueMax: number
}

/** How many tenants that have nothing here could each start an item within the horizon. */
export function roomForNewcomers({ load, visiting }: Capacity): number {
  const promised = visiting.filter(
    ({ items, tenant }) => items > 0 && !holdsItems(load.of(tenant)),
  ).length
  return Math.max(0, Math.round(load.idle + load.pace) - load.starved - promised)
}

/** Decides which of the ranked candidates to visit, and how much to take from each. */
export function planVisits(ranked: readonly Candidate[], capacity: Capacity, now: number): Visit[] {
  const served = planDequeues(ranked, capacity)
  const tenants = new Set(served.map(({ tenant }) => tenant))
  const others = ranked.filter(({ tenant }) => !tenants.has(tenant))
  // A note that cannot be served is turned into a place in the queue, by a visit that takes nothing.
  const needsWake = ({ notedSince }: Candidate): boolean =>
    notedSince !== undefined && now - notedSince >= PATIENCE
  const wakes = others.filter(needsWake)
  const chores = others.filter(
    (other) => !needsWake(other) && other.turns.some(({ type }) => type === CHORES),
  )
  const choreLimit =
    served.length === 0 ? capacity.visits : Math.max(MIN_CHORES, served.length >> 2)
  const errands = [...wakes.slice(0, capacity.visits), ...chores.slice(0, choreLimit)]
  return [
    ...served,
    ...errands.map(({ tenant, turns }) => ({
      tenant,
      turns,
      items: 0,
      bytes: 0,
      quotas: NO_QUOTAS,
    })),
  ]
}

const NO_QUOTAS: ReadonlyMap<string, number> = new Map()

function planDequeues(ranked: readonly Candidate[], capacity: Capacity): Visit[] {
  const { load } = capacity
  const quotas = new Map(capacity.quotas)
  const hasQuota = (type: string): boolean => type !== CHORES && (quotas.get(type) ?? 1) > 0
  // A note does not say which type it is about.
  const mayHaveWork = ({ turns, notedSince }: Candidate): boolean =>
    turns.some(({ type }) => hasQuota(type)) ||
    (notedSince !== undefined &&
      (quotas.size < capacity.handledTypes || [...quotas.keys()].some(hasQuota)))

  const contenders: { candidate: Candidate; tenant: TenantLoad }[] = []
  let newcomers = roomForNewcomers(capacity)
  for (const candidate of ranked.filter(mayHaveWork)) {
    const tenant = load.of(candidate.tenant) ?? NEWCOMER
    // Nobody is topped up from behind a tenant that is still waiting for its first worker.
    if (!holdsItems(tenant) && newcomers-- <= 0) break
    contenders.push({ candidate, tenant })
  }
  const demand = demandOf(
    contenders.map(({ tenant }) => tenant),
    capacity,
  )

  const visits: Visit[] = []
  for (const [index, { candidate, tenant }] of contenders.entries()) {
    if (visits.length >= capacity.visits) break
    const items = Math.min(capacity.dequeueMax, demand(tenant))
    if (items === 0 || !mayHaveWork(candidate)) continue
    // A newcomer gets one item whatever the others hold, so that large payloads cannot shut it out.
    const bytes = Math.max(
      holdsItems(tenant) ? 0 : 1,
      Math.floor(capacity.bytes / contenders.length),
    )
    if (bytes === 0) continue
    visits.push({
      tenant: candidate.tenant,
      turns: candidate.turns,
      items,
      bytes,
      quotas: shareOut(quotas, candidate, items, contenders.length - index),
    })
  }
  return visits
}

const NEWCOMER: TenantLoad = { weight: 1, running: 0, queued: 0, pace: 0 }

function holdsItems(tenant: TenantLoad | undefined): boolean {
  return tenant !== undefined && tenant.running + tenant.queued > 0
}

/** Gives, for each contender, how many more of its items the workers will start within the horizon. */
function demandOf(
  contenders: readonly TenantLoad[],
  { load, visiting }: Capacity,
): (tenant: TenantLoad) => number {
  const contending = sum(contenders, ({ weight }) => weight)
  const everyone =
    load.weight + sum(contenders, (tenant) => (holdsItems(tenant) ? 0 : tenant.weight))
  const unclaimed = Math.max(0, load.idle - load.reserved - sum(visiting, ({ items }) => items))
  return (tenant) => {
    const { weight, running, queued, pace } = tenant
    const belowShare = Math.max(0, (load.workers * weight) / everyone - running)
    const catchUp = Math.min(belowShare, (load.pace * weight) / contending)
    // A tenant whose items ran out was going at the pace of its supply, and may go faster.
    const keepUp = queued === 0 ? 2 * pace : pace
    const expected = Math.round(keepUp + catchUp) + Math.ceil((unclaimed * weight) / contending)
    if (!holdsItems(tenant)) return Math.max(1, expected)
    return queued <= expected / 2 ? expected - queued : 0
  }
}

/** Takes this visit's part out of what is left of each limited type. */
function shareOut(
  quotas: Map<string, number>,
  { turns, notedSince }: Candidate,
  items: number,
  among: number,
): Map<string, number> {
  const granted = new Map<string, number>()
  for (const [type, left] of quotas) {
    const mayNeed = notedSince !== undefined || turns.some((turn) => turn.type === type)
    const part = mayNeed ? Math.min(items, Math.ceil(left / among)) : 0
    granted.set(type, part)
    quotas.set(type, left - part)
  }
  return granted
}
