// Fleets with different handlers are rivals for a capped tenant's slots. A visit leaves a slot free
// if a rival's item comes first for it, by priority and age.

import type { Admission } from '../../tenant/limits/admission.js'
import type { Pointer } from '../../top-level/pointer.js'
import type { Share } from '../scheduler/share.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Visit } from '../shared/visit.js'

/** A fleet that leaves a slot to another looks this often whether it is still wanted. */
export const YIELD_RECHECK = 1_000

interface Rivalry {
  readonly pointer: Pointer
  readonly settings: ConsumerSettings
  readonly now: number
}

/**
 * The types that are other fleets' to run. A fleet that has let its turn wait for as long as one of
 * this fleet's items takes is passed over, since it may be stuck, and the slot would stay empty. A
 * type that no heartbeat has told of is waited for only until one could have.
 */
export function rivalTypes(
  {
    pointer,
    settings,
    now,
    share,
    isHandled,
  }: Rivalry & { share: Share; isHandled(type: string): boolean },
  types: readonly string[],
): string[] {
  const rivals = types.filter((type) => !settings.handlers.has(type))
  if (rivals.length === 0) return rivals
  const patience = Math.max(YIELD_RECHECK, share.longestItemTime(types))
  const absent = overdueTypes(pointer, now, (type) => (isHandled(type) ? patience : YIELD_RECHECK))
  return rivals.filter((type) => !absent.has(type))
}

/**
 * Until when each type is held back after a visit: by a limit, or because this fleet yields. A turn
 * that its fleet has left overdue stays, or that fleet would be waited for again after every item.
 */
export function holdsAfter(
  { pointer, settings, now, visit, admission }: Rivalry & { visit: Visit; admission: Admission },
  yieldsUntil: number,
): (type: string) => number {
  const overdue = admission.isRationed ? overdueTypes(pointer, now, () => YIELD_RECHECK) : undefined
  const hasWorkers = visit.workers + visit.roomWorkers > 0
  return (type) => {
    if (hasWorkers && settings.handlers.has(type))
      return Math.max(admission.heldUntil(type), yieldsUntil)
    return overdue?.has(type) ? 0 : admission.heldUntil(type)
  }
}

function overdueTypes(
  { turns }: Pointer,
  now: number,
  patienceFor: (type: string) => number,
): Set<string> {
  return new Set(
    turns.filter(({ type, vestsAt }) => now - vestsAt >= patienceFor(type)).map(({ type }) => type),
  )
}
