// A schedule is a record and one alarm. Whichever consumer rings the alarm enqueues the occurrence
// and sets the next alarm, in one transaction.

import { hasCode } from '../../base/errors.js'
import { show, truncate } from '../../base/show.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { type Alarm, hasAlarm } from '../../zone/alarm.js'
import { isEnd } from '../../zone/zone.js'
import { FEATURE, type Feature, setAlarms } from '../feature.js'
import {
  enqueueOccurrences,
  type Occurrence,
  occurrenceId,
  occurrenceOf,
  withRunChecked,
} from './occurrence.js'
import { awaitsRun, type Schedule } from './schedule.js'
import { alarmOf, readSchedule, scheduleIn, writeSchedule } from './storage.js'
import { type Firing, fired, runEnded, runStarted, stalled, stepsToFire } from './transitions.js'

/** Shared by the schedules that one visit finds due, each of which may enqueue at least one. */
const OCCURRENCES_AT_ONCE = 100
/** A step through a cron timetable takes about 0.1 ms, and a visit must not hold up its process. */
const STEPS_AT_ONCE = 500

/** What schedules add to a handler's context. */
export interface ScheduleContext {
  /** Set if a schedule enqueued the item. */
  readonly schedule?: Occurrence
}

export const schedules: Feature = {
  id: FEATURE.schedules,

  contextFor(item) {
    const schedule = occurrenceOf(item)
    return schedule && { schedule }
  },

  async onAlarms(scope, alarms) {
    const room = Math.ceil(OCCURRENCES_AT_ONCE / alarms.length)
    const budget = { room, steps: STEPS_AT_ONCE }
    await Promise.all(alarms.map((alarm) => ring(scope, alarm, budget)))
  },

  async onChanges(scope, changes) {
    await Promise.all(
      changes.filter(isEnd).map(async ({ item }) => {
        const occurrence = occurrenceOf(item)
        if (occurrence === undefined || occurrence.trigger === 'backfill') return
        const stored = await readSchedule(scope, occurrence.name)
        if (stored?.definition && awaitsRun(stored) && stored.lastId === item.id)
          await writeSchedule(scope, stored, runEnded(stored, scope.now))
      }),
    )
  },

  async describe(_, item) {
    const schedule = occurrenceOf(item)
    return schedule && { facts: { schedule } }
  },

  async auditItem(_, item) {
    const occurrence = occurrenceOf(item)
    if (occurrence === undefined) return undefined
    const { name, at, trigger } = occurrence
    if (at.getTime() >= 0 && item.id === occurrenceId(name, at.getTime(), trigger)) return undefined
    return `Item ${item.id} does not have the id of its occurrence of schedule ${show(name)}`
  },

  async auditRow(scope, row) {
    const stored = scheduleIn(scope, row)
    if (stored === undefined) return `The key ${row[0].toString('hex')} is no schedule's`
    if (!stored.definition)
      return `Schedule ${show(stored.name)} is damaged. Declare it again, or delete it`
    const alarm = alarmOf(stored)
    if (alarm === undefined || (await hasAlarm(scope.jobs, alarm))) return undefined
    return `Schedule ${show(stored.name)} has no alarm, and will not fire. Pause and resume it`
  },
}

/** Only the store's own errors may leave this: any other would stall all of the tenant's work. */
async function ring(
  scope: TenantScope,
  alarm: Alarm,
  budget: { readonly room: number; steps: number },
): Promise<void> {
  const { name, at } = alarm
  const stored = await readSchedule(scope, name)
  if (stored === undefined) return
  if (!stored.definition) return warn(scope, name, 'Its record is damaged. Declare it again')
  // A damaged record that was replaced could not say which alarm to clear.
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
    // Such as a time zone that is newer than this process. Another consumer may know it.
    return stall(scope, old, error)
  }
  const { times, schedule } = firing
  try {
    // A full backlog does not cost a tenant its scheduled work, but neither may that pile up.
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
