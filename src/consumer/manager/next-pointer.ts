import { NEVER } from '../../base/clock.js'
import type { Admission } from '../../tenant/limits/admission.js'
import type { Pointer, Usage } from '../../top-level/pointer.js'
import type { Turn } from '../../top-level/turn.js'
import { nextTurns } from '../../top-level/turn.js'
import type { WaitingType } from '../../zone/head.js'

/** The shortest delay for a pointer whose zone is empty by its counts, but still has keys. */
const RECHECK_INTERVAL = 1_000

/** What a visit has found and done. */
export interface VisitFindings {
  /** The types that still have items, and when each next has a vested one. */
  readonly left: readonly WaitingType[]
  /** Until when a limit holds a type back. */
  heldUntil(type: string): number
  readonly backlogged: ReadonlyMap<string, Turn>
  readonly usage: Usage | undefined
  /** Whether the zone had items when the visit came. */
  readonly wasActive: boolean
  /** When a lease may next expire, counting the leases that this visit made. */
  readonly leasesDueAt: number
  /** When the next remembered id expires or the next alarm is due. */
  readonly idsOrAlarmsDueAt: number
  readonly admission: Admission
}

export interface PointerPlan {
  readonly next: Pointer
  /**
   * Whether the zone seems to have been empty for `minInactive`, so that the pointer may be
   * deleted.
   */
  readonly mayCollect: boolean
}

/** Decides when each job type, and the chores, next need a visit. */
export function nextPointer(
  pointer: Pointer,
  findings: VisitFindings,
  minInactive: number,
  now: number,
): PointerPlan {
  const {
    left,
    heldUntil,
    backlogged,
    usage,
    wasActive,
    leasesDueAt,
    idsOrAlarmsDueAt,
    admission,
  } = findings
  const lastActiveAt = wasActive ? now : pointer.lastActiveAt || now
  const collectAt = Math.max(lastActiveAt + minInactive, admission.refilledAt)
  const isIdle = left.length === 0 && leasesDueAt === NEVER && idsOrAlarmsDueAt === NEVER
  const idleUntil = collectAt > now ? collectAt : now + Math.max(minInactive, RECHECK_INTERVAL)
  const turns = nextTurns({
    previous: pointer.turns,
    wanted: left.map(({ type, vestsAt }) => ({
      type,
      vestsAt: Math.max(vestsAt, heldUntil(type)),
    })),
    backlogged,
    choresAt: isIdle ? idleUntil : Math.min(leasesDueAt, idsOrAlarmsDueAt),
    now,
  })
  const held = left.some(({ type }) => heldUntil(type) > now)
  return {
    next: {
      turns,
      lastActiveAt,
      leasesDueAt,
      errorCount: 0,
      held,
      buckets: admission.buckets,
      usage,
    },
    mayCollect: isIdle && collectAt <= now,
  }
}
