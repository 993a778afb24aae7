import { least } from '../../base/collections.js'
import type { Account, Work } from './account.js'
import type { Load } from './load.js'

/** An item that takes longer than this gets no worker while `Restriction` is 'quick-only'. */
export const QUICK = 1_000

/**
 * Weighing every tenant costs more than an instant item does. So a pick holds for this part of the
 * workers, if the items take no more than this part of a negligible time. In a crowd they may
 * take all of it, and a tenant that runs out of items is followed by the one that has been queued for longest.
 */
const STREAK = 1 / 8

const MANY_IDLE = 256

/** What may start: while a suspect waits to run alone, after a handler has blocked, and while a suspect runs. */
export type Restriction = 'none' | 'quick-only' | 'instant-only' | 'nothing'

/**
 * Who gets the next free worker: the queued item whose tenant is least far ahead of the virtual
 * time. Undefined if the worker should stay free.
 */
export function nextStart(load: Load, restriction: Restriction, now: number): Work | undefined {
  const { idle, room } = load
  if (!load.hasVacancy || restriction === 'nothing') return undefined
  const isInRoom = idle <= room.kept
  const { streak } = load
  if (streak && streak.left-- > 0 && !isInRoom && restriction === 'none') {
    if (streak.account.queue.length === 0 && load.isCrowded) streak.account = longestQueued(load)
    const [next] = streak.account.queue
    const part = load.isCrowded ? 1 : STREAK
    if (next && isInstant(next, load, part) && next.limit.mayStart(now)) return next
  }
  if (
    load.isCrowded &&
    restriction === 'none' &&
    idle - room.kept > Math.min(load.waiting.size, MANY_IDLE)
  ) {
    // With so many workers free the order hardly matters, and weighing a crowd would keep them waiting.
    const [next] = longestQueued(load).queue
    if (next && !next.limit.isLimited) return next
  }
  let best: Work | undefined
  let bestLead = Number.POSITIVE_INFINITY
  for (const account of load.waiting) {
    const work = firstStartable(account, now)
    if (work === undefined) continue
    const { type, isQuiet, itemTime } = work
    if (isInRoom && !(isQuiet && room.admits(account.all.running, work.use.itemTime.value, idle)))
      continue
    if (restriction === 'quick-only' && !(itemTime > 0 && itemTime <= QUICK) && !work.isNewcomer)
      continue
    if (restriction === 'instant-only' && !isInstant(work, load)) continue
    // While this item waits, a slot of its tenant or its type is out of use, which cannot be made up for.
    const headStart =
      account.hasSuccessors || work.limit.isScarce ? load.chargePerWorker(account.ledger, 1) : 0
    const lead = positionOf(account, type, work.tag, load) - headStart
    // A newcomer begins at the present virtual time, and wins the tie.
    if (work.isNewcomer && lead <= 0) return work
    if (lead < bestLead) [best, bestLead] = [work, lead]
  }
  if (best === undefined) return undefined
  if (isInRoom)
    best.isGuest = bestLead > load.readAhead.chargeFor(best.itemTime) / best.account.weight
  else if (idle - room.kept <= workersHeldAgainst(best, bestLead, load, now)) return undefined
  load.streak = { account: best.account, left: Math.floor(load.workers * STREAK) }
  return best
}

/** Some tenant must have items queued. */
function longestQueued({ waiting }: Load): Account {
  return waiting.values().next().value as Account
}

function isInstant({ itemTime }: Work, { readAhead }: Load, part = STREAK): boolean {
  return itemTime > 0 && itemTime <= part * readAhead.negligible
}

export function firstQueuedPosition(load: Load): number {
  return least(load.waiting, (account) => {
    const { type, tag } = account.queue[0] as Work
    return positionOf(account, type, tag, load)
  })
}

/** The tenant's lead, with the workers that it holds. */
function positionOf(account: Account, type: string, tag: number, load: Load): number {
  const held =
    load.useOf(account, type).running * load.chargePerWorker(account.ledger, account.weight)
  return load.leadOf(account, type, tag) + held
}

function firstStartable({ queue }: Account, now: number): Work | undefined {
  let refused: string | undefined
  for (const work of queue) {
    if (work.type === refused) continue
    if (work.limit.mayStart(now)) return work
    refused = work.type
  }
  return undefined
}

/**
 * A round trip must not cost a tenant its turn, so a slow item leaves free the workers of tenants
 * that come before it and whose items are on their way. A quick item gives its worker back in time.
 */
function workersHeldAgainst(work: Work, lead: number, load: Load, now: number): number {
  if (work.itemTime > 0 && work.itemTime <= load.readAhead.negligible) return 0
  const { horizon, leastWorthHolding } = load.readAhead
  let held = 0
  for (const limit of load.types.values())
    if (limit.holdsWorkerUntil > now && limit.queuedCalls === 0) held++
  for (const account of load.holding) {
    const { usage, heldWorkers } = account
    if (
      usage &&
      account !== work.account &&
      positionOf(account, usage.type, usage.tag, load) < lead
    )
      held += heldWorkers
  }
  for (const { account, place, slots } of load.grants)
    if (
      place &&
      account !== work.account &&
      account.mostSlots * horizon >= leastWorthHolding &&
      !(account.isHeldBack && load.idleBudget.isSpent) &&
      positionOf(account, place.type, place.tag, load) < lead
    )
      held += Math.ceil(slots)
  return held
}
