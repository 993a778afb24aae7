import { CHORES } from '../../top-level/pointer.js'
import type { Candidate } from '../shared/candidate.js'
import { MIN_HELP_DELAY } from '../shared/candidate.js'
import type { Visit } from '../shared/visit.js'
import { type Capacity, holdsItems, roomForNewcomers } from './capacity.js'
import { type Contender, Demand } from './demand.js'

/** However busy a consumer is, it does this many chores in a round, so that none starves. */
const MIN_CHORES = 16
const NO_QUOTAS: ReadonlyMap<string, number> = new Map()

/** Decides which of the ranked candidates to visit, and how much to take from each. */
export function planVisits(ranked: readonly Candidate[], capacity: Capacity, now: number): Visit[] {
  const dequeues = planDequeues(ranked, capacity)
  const served = new Set(dequeues.map(({ tenant }) => tenant))
  const others = ranked.filter(({ tenant }) => !served.has(tenant))
  // A note that cannot be served is turned into a place in the queue, by a visit that takes nothing.
  const needsWake = ({ notedSince }: Candidate): boolean =>
    notedSince !== undefined && now - notedSince >= MIN_HELP_DELAY
  const chores = others
    .filter((other) => !needsWake(other) && other.turns.some(({ type }) => type === CHORES))
    .slice(0, served.size === 0 ? capacity.visits : Math.max(MIN_CHORES, served.size >> 2))
  const errands = [...chores, ...others.filter(needsWake)]
    .slice(0, Math.max(capacity.visits - dequeues.length, Math.ceil(capacity.visits / 4)))
    .map(({ tenant, turns }) => ({ tenant, turns, items: 0, bytes: 0, quotas: NO_QUOTAS }))
  return [...dequeues.slice(0, capacity.visits - errands.length), ...errands]
}

function planDequeues(ranked: readonly Candidate[], capacity: Capacity): Visit[] {
  const contenders = contendersAmong(ranked, capacity)
  const demand = new Demand(contenders, capacity)
  return contenders.flatMap((contender) => {
    const { tenant, turns } = contender.candidate
    const [items, bytes] = [demand.items(contender), demand.bytes(contender)]
    if (items === 0 || bytes === 0) return []
    const quotas = demand.quotas(contender, items)
    return couldTake(contender.candidate, quotas, capacity)
      ? { tenant, turns, items, bytes, quotas }
      : []
  })
}

function contendersAmong(ranked: readonly Candidate[], capacity: Capacity): Contender[] {
  const rooms = new Map(Array.from(capacity.quotas, ([type, { room }]) => [type, room]))
  const contenders: Contender[] = []
  let newcomers = roomForNewcomers(capacity)
  for (const candidate of ranked) {
    if (!couldTake(candidate, rooms, capacity)) continue
    const { weight, running, queued, pace } = capacity.load.of(candidate.tenant)
    const contender = { candidate, weight, running, queued, pace }
    // Nobody is topped up from behind a tenant that is still waiting for its first worker.
    if (!holdsItems(contender) && newcomers-- <= 0) break
    contenders.push(contender)
  }
  return contenders
}

/** Whether the tenant may have an item of a type that is unlimited, or that these quotas allow. */
function couldTake(
  { turns, notedSince }: Candidate,
  quotas: ReadonlyMap<string, number>,
  { handledTypes }: Capacity,
): boolean {
  if (turns.some(({ type }) => type !== CHORES && quotas.get(type) !== 0)) return true
  return (
    notedSince !== undefined &&
    (quotas.size < handledTypes || [...quotas.values()].some((quota) => quota > 0))
  )
}
