import { NEVER } from '../../base/clock.js'
import { sum } from '../../base/collections.js'
import { itemsPerCall } from '../../job/handler-spec.js'
import type { Admission } from '../../tenant/limits/admission.js'
import type { Pointer } from '../../top-level/pointer.js'
import type { CountsByType } from '../../zone/counts.js'
import type { WaitingType } from '../../zone/head.js'
import { Head, vestedBy } from '../../zone/head.js'
import type { StoredItem } from '../../zone/item.js'
import type { ZoneReader } from '../../zone/zone.js'
import type { Share } from '../scheduler/share.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Visit } from '../shared/visit.js'
import { rivalTypes, YIELD_RECHECK } from './rivals.js'

export interface Choosing {
  readonly zone: ZoneReader
  readonly counts: CountsByType
  readonly pointer: Pointer
  readonly visit: Visit
  readonly share: Share
  readonly admission: Admission
  readonly settings: ConsumerSettings
  readonly inlineBytes: number
  readonly now: number
  /** Whether the type is paused for every tenant. */
  isPaused(type: string): boolean
  isHandled(type: string): boolean
}

export interface Choice {
  readonly found: readonly StoredItem[]
  /** The types that still have items, and when each next has a vested one. */
  readonly left: readonly WaitingType[]
  /** Until when this consumer leaves the tenant's free slots to another fleet. Zero if it does not. */
  readonly yieldsUntil: number
}

/** The items that a visit leases: the first in the zone's order that every limit allows. */
export async function chooseItems(choosing: Choosing): Promise<Choice> {
  const { zone, counts, visit, share, admission, settings, inlineBytes, now, isPaused } = choosing
  const { handlers, dequeueMax } = settings
  const types: string[] = []
  for (const [type, { waiting }] of counts) if (waiting > 0) types.push(type)
  const roomFor = (type: string): number => (isPaused(type) ? 0 : admission.roomFor(type))
  const workers = share.decideWorkers(
    await hasFewReady(
      choosing,
      types.filter((type) => handlers.has(type) && roomFor(type) > 0),
    ),
  )
  const rivals = workers > 0 && admission.isRationed ? rivalTypes(choosing, types) : []
  const forRivals = rivals.length > 0 ? await slotsOfRivals(choosing, types, rivals, roomFor) : 0
  const items = Math.min(dequeueMax, admission.room - forRivals)
  const head = new Head(zone, types, vestedBy(now))
  const found = await head.next({
    items,
    workers,
    perWorker: (type) => itemsPerCall(handlers.get(type)) * share.callsPerWorker(type),
    bytes: visit.bytes,
    inlineBytes,
    ofType: (type) =>
      Math.min(share.quotaOf(type) * itemsPerCall(handlers.get(type)), roomFor(type)),
  })
  const yieldsUntil = forRivals > 0 && found.length === items ? now + YIELD_RECHECK : 0
  return { found, left: await head.waitingTypes(), yieldsUntil }
}

async function hasFewReady(
  { zone, counts, share, admission, now }: Choosing,
  types: readonly string[],
): Promise<boolean> {
  const few = share.fewOf(types)
  const waiting = sum(types, (type) =>
    Math.min(counts.get(type)?.waiting ?? 0, admission.roomFor(type)),
  )
  if (Math.min(waiting, admission.room) <= few) return true
  if (share.isBacklogged) return false
  // Most of them may be delayed or blocked.
  return (
    (await new Head(zone, types, vestedBy(now)).next({ items: few + 1, bytes: NEVER })).length <=
    few
  )
}

/** How many of the tenant's free slots the items of other fleets come first for, by priority and age. */
async function slotsOfRivals(
  { zone, admission, settings, now }: Choosing,
  types: readonly string[],
  rivals: readonly string[],
  roomFor: (type: string) => number,
): Promise<number> {
  const contending = [...rivals, ...types.filter((type) => settings.handlers.has(type))]
  const items = Math.min(admission.room, settings.dequeueMax)
  const first = await new Head(zone, contending, vestedBy(now)).next({
    items,
    bytes: NEVER,
    ofType: roomFor,
  })
  return first.filter(({ type }) => !settings.handlers.has(type)).length
}
