import { NEVER } from '../../base/clock.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Pointer } from '../../top-level/pointer.js'
import { nextAlarmAt, takeDueAlarms } from '../../zone/alarm.js'
import { type CountsByType, readCounts, totalOf } from '../../zone/counts.js'
import { forgetExpiredIds } from '../../zone/id-entry.js'
import type { Item } from '../../zone/item.js'
import { reclaimExpired } from '../../zone/reclaim.js'
import { diedIn, type ZoneReader } from '../../zone/zone.js'

/** Expired ids are freed in groups, at most once in this interval. */
const FORGET_INTERVAL = 1_000

export interface Chores {
  /** The zone as the chores have left it. */
  readonly zone: ZoneReader
  readonly counts: CountsByType
  /** No remaining lease expires before this time. */
  readonly leasesDueAt: number
  /** When the next remembered id expires or the next alarm is due. */
  readonly idsOrAlarmsDueAt: number
  /** Items that are now dead, because they had lost too many leases. */
  readonly died: readonly Item[]
}

/**
 * A visit's housekeeping: requeues the items of expired leases, frees remembered ids that have
 * expired, and passes due alarms to the features.
 */
export async function doChores(
  scope: TenantScope,
  untouched: ZoneReader,
  pointer: Pointer,
  now: number,
): Promise<Chores> {
  const before = await readCounts(untouched)
  const { jobs, cluster } = scope
  const { leased, remembered, alarms } = totalOf(before)
  const leasesDueAt = leased > 0 ? pointer.leasesDueAt : NEVER
  if (leasesDueAt > now && remembered + alarms === 0)
    return { zone: untouched, counts: before, leasesDueAt, idsOrAlarmsDueAt: NEVER, died: [] }

  const [reclaimed, forgetAt, due] = await Promise.all([
    leasesDueAt <= now ? reclaimExpired(jobs, before, now) : undefined,
    remembered > 0 ? forgetExpiredIds(jobs, now) : NEVER,
    alarms > 0 ? takeDueAlarms(jobs, now) : [],
  ])
  const died = diedIn(scope.changes)
  // The visit reads the zone after this, so the features' changes need no wake note.
  await scope.withoutNotes(async () => {
    await cluster.features.onAlarms(scope, due)
    await scope.finish()
  })
  const zone = reclaimed?.leases || due.length > 0 ? jobs : untouched
  const counts = await readCounts(zone)
  const alarmAt = totalOf(counts).alarms > 0 ? await nextAlarmAt(jobs) : NEVER
  return {
    zone,
    counts,
    leasesDueAt: reclaimed?.nextExpiry ?? leasesDueAt,
    idsOrAlarmsDueAt: Math.min(
      alarmAt,
      forgetAt > now ? Math.max(forgetAt, now + FORGET_INTERVAL) : now,
    ),
    died,
  }
}
