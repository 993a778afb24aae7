import { least } from '../base/collections.js'
import { announce } from '../tenant/enqueue/enqueue.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { CHORES } from '../top-level/turn.js'
import { putAlarm } from '../zone/alarm.js'
import type { Alarm } from '../zone/zone-keys.js'

/**
 * For `verify`: a consumer whose clock is ahead may have acted on a time that is not yet due here.
 */
export const CLOCK_MARGIN = 60_000

/** Stores the alarms, and makes sure that a consumer visits the tenant by the earliest. */
export async function setAlarms(scope: TenantScope, alarms: readonly Alarm[]): Promise<void> {
  if (alarms.length === 0) return
  await Promise.all(alarms.map((alarm) => putAlarm(scope.jobs, alarm)))
  await announce(scope, [{ type: CHORES, vestsAt: least(alarms, ({ at }) => at) }])
}
