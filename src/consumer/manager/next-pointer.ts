import { NEVER } from '../../base/clock.js'
import type { Admission } from '../../tenant/limits/admission.js'
import { nextTurns, type Pointer } from '../../top-level/pointer.js'
import type { WaitingType } from '../../zone/head.js'

/** The least sleep for a pointer whose zone has keys that its counts do not know of. */
const RECHECK_INTERVAL = 1_000

/** What a visit has found and done. */
export interface VisitFindings {
  /** The types that still have items, and when each next has a vested one. */
  readonly left: readonly WaitingType[]
  /** The types that have had their turn. */
  readonly served: ReadonlySet<string>
  /** Whether the zone had items when the visit came. */
  readonly wasActive: boolean
  /** When a lease may next expire, this visit's included. */
  readonly leasesDueAt: number
  /** When there is next an id to free or an alarm to ring. */
  readonly tidyAt: number
  readonly admission: Admission
}

export interface PointerPlan {
  readonly next: Pointer
  /** Whether the zone seems to have been empty for the grace period. */
  readonly mayCollect: boolean
}

/** Decides when each job type, and the chores, next need a visit. */
export function nextPointer(
  pointer: Pointer,
  findings: VisitFindings,
  minInactive: number,
  now: number,
): PointerPlan {
  const { left, served, wasActive, leasesDueAt, tidyAt, admission } = findings
  const lastActiveAt = wasActive ? now : pointer.lastActiveAt || now
  const collectAt = Math.max(lastActiveAt + minInactive, admission.restedAt)
  const isIdle = left.length === 0 && leasesDueAt === NEVER && tidyAt === NEVER
  const idleUntil = collectAt > now ? collectAt : now + Math.max(minInactive, RECHECK_INTERVAL)
  const turns = nextTurns({
    previous: pointer.turns,
    wanted: left.map(({ type, vestsAt }) => ({
      type,
      vestsAt: Math.max(vestsAt, admission.heldUntil(type)),
    })),
    served,
    choresAt: isIdle ? idleUntil : Math.min(leasesDueAt, tidyAt),
    now,
  })
  const held = left.some(({ type }) => admission.heldUntil(type) > now)
  return {
    next: { turns, lastActiveAt, leasesDueAt, errorCount: 0, held, buckets: admission.buckets },
    mayCollect: isIdle && collectAt <= now,
  }
}
