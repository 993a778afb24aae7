import { hasCode } from '../../base/errors.js'
import { truncate } from '../../base/show.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Alarm } from '../../zone/zone-keys.js'
import { setAlarms } from '../alarms.js'
import { alarmOf, readSchedule, writeSchedule } from './keys.js'
import { enqueueOccurrences, withRunChecked } from './occurrence.js'
import type { Schedule } from './record.js'
import { type Firing, fired, runStarted, stalled, stepsToFire } from './transitions.js'

/**
 * Must throw only the store's own errors: any other would fail every visit, and stall all of the
 * tenant's work.
 */
export async function handleAlarm(
  scope: TenantScope,
  alarm: Alarm,
  budget: { readonly room: number; steps: number },
): Promise<void> {
  const { name, at } = alarm
  const stored = await readSchedule(scope, name)
  if (stored === undefined) return
  if (!stored.definition) return warn(scope, name, 'Its record is damaged. Declare it again')
  // Ignore a stale alarm. One is left when a damaged record is replaced, since its alarm's time was
  // unknown.
  if (alarmOf(stored)?.at !== at) return
  if (budget.steps <= 0) return setAlarms(scope, [alarm])
  budget.steps -= stepsToFire(stored, scope.now)
  await writeSchedule(
    scope,
    stored,
    await fire(scope, await withRunChecked(scope, stored), budget.room),
  )
}

async function fire(scope: TenantScope, old: Schedule, room: number): Promise<Schedule> {
  const { now } = scope
  let firing: Firing
  try {
    firing = fired(old, now, room)
  } catch (error) {
    // For example, this process's time zone data lacks the zone. Another consumer may know it.
    return stall(scope, old, error)
  }
  const { times, schedule } = firing
  try {
    // An occurrence may exceed `maxBacklog`, but only if the previous run has ended, so that runs
    // do not pile up.
    const checks = { ignoreBacklogLimit: !old.running }
    const last = (await enqueueOccurrences(scope, old, times, 'timetable', checks)).at(-1)
    return last?.created ? runStarted(schedule, last.id, times.at(-1) as number, now) : schedule
  } catch (error) {
    if (hasCode(error, 'BACKLOG_FULL')) return stall(scope, old, error)
    throw error
  }
}

function stall(scope: TenantScope, schedule: Schedule, error: unknown): Schedule {
  const problem = truncate((error as Error).message, 300)
  if (schedule.problem === '') warn(scope, schedule.name, problem)
  return stalled(schedule, problem, scope.now)
}

function warn(scope: TenantScope, schedule: string, problem: string): void {
  const { log } = scope.cluster.runtime
  scope.afterCommit(() =>
    log.warn({ tenant: scope.name, schedule, problem }, 'A schedule cannot fire'),
  )
}
