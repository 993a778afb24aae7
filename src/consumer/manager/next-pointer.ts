import { NEVER } from '../../base/clock.js'
import type { Admission } from '../../tenant/limits/admission.js'
import type { Pointer, Usage } from '../../top-level/pointer.js'
import { LONGEST_UNREAD } from '../../top-level/top-level-queue.js'
import type { Turn } from '../../top-level/turn.js'
import { CHORES, nextTurns } from '../../top-level/turn.js'
import type { WaitingType } from '../../zone/head.js'

/** The shortest delay for a pointer whose zone is empty by its counts, but still has keys. */
const RECHECK_INTERVAL = 1_000

/** A resting pointer's times may be out of date by this part of `minInactive`. */
const STALE_PART = 0.1
/** Less worker time than a visit takes is not worth a write. */
const TRIFLING_TIME = 25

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
  /** Until when the zone's leases may last without a renewal. Zero if it has none. */
  readonly leasedUntil: number
  /** When a lease that no reminder watches may next expire, counting those that this visit made. */
  readonly leasesDueAt: number
  /** When the next remembered id expires or the next alarm is due. */
  readonly idsOrAlarmsDueAt: number
  readonly admission: Admission
}

export interface PointerPlan {
  /** The very pointer that the visit read, if it need not be written. */
  readonly next: Pointer
  /**
   * Whether the zone seems to have been empty for `minInactive`, so that the pointer may be
   * deleted.
   */
  readonly mayCollect: boolean
  /** Whether its one turn only ends a rest, so far off that every scanner will have read it by then. */
  readonly restsLong: boolean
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
    leasedUntil,
    leasesDueAt,
    idsOrAlarmsDueAt,
    admission,
  } = findings
  const lastActiveAt = wasActive ? now : pointer.lastActiveAt || now
  const collectAt = Math.max(lastActiveAt + minInactive, admission.refilledAt, leasedUntil)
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
  const next = {
    turns,
    lastActiveAt,
    leasesDueAt,
    errorCount: 0,
    held,
    buckets: admission.buckets,
    usage,
  }
  const mayCollect = isIdle && collectAt <= now
  return {
    next: isIdle && restsOn(pointer, next, minInactive, now) ? pointer : next,
    mayCollect,
    restsLong: isIdle && idleUntil > now + 2 * LONGEST_UNREAD,
  }
}

/** Whether a resting pointer may stay as it is, since `next` differs in nothing that matters. */
function restsOn(pointer: Pointer, next: Pointer, minInactive: number, now: number): boolean {
  const [turn, other] = pointer.turns
  return (
    other === undefined &&
    turn?.type === CHORES &&
    turn.vestsAt > now &&
    Math.abs(turn.vestsAt - (next.turns[0] as Turn).vestsAt) < STALE_PART * minInactive &&
    pointer.leasesDueAt === NEVER &&
    pointer.errorCount === 0 &&
    !pointer.held &&
    pointer.buckets.length + next.buckets.length === 0 &&
    isTrifling(pointer.usage) &&
    isTrifling(next.usage)
  )
}

function isTrifling(usage: Usage | undefined): boolean {
  return !usage || (!usage.isWaiting && Math.max(usage.lead, usage.itemTime) <= TRIFLING_TIME)
}
