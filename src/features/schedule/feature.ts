// A schedule is a record and one alarm. The visit that finds the alarm due enqueues the occurrence
// and sets the next alarm, in one transaction (`fire.ts`). `transitions.ts` decides what each event
// does to the record, and `schedules.ts` is the app's API.

import { readInPages } from '../../store/paging.js'
import { isEnd } from '../../zone/zone.js'
import type { Feature } from '../feature.js'
import { handleAlarm } from './fire.js'
import { readSchedule, SCHEDULE_ID, writeSchedule } from './keys.js'
import { occurrenceOf } from './occurrence.js'
import { awaitsRun } from './record.js'
import { runEnded } from './transitions.js'
import { verify } from './verify.js'
import { why } from './why.js'

/**
 * Divided among the schedules that one visit finds due. Each may enqueue at least one occurrence.
 */
const OCCURRENCES_AT_ONCE = 100
/** A step through a cron timetable takes about 0.1 ms, and a visit must not hold up its process. */
const STEPS_AT_ONCE = 500

export const schedules: Feature = {
  name: 'schedule',
  id: SCHEDULE_ID,

  contextFor(item) {
    const schedule = occurrenceOf(item)
    return schedule && { schedule }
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

  async onAlarms(scope, alarms) {
    const room = Math.ceil(OCCURRENCES_AT_ONCE / alarms.length)
    const budget = { room, steps: STEPS_AT_ONCE }
    await Promise.all(alarms.map((alarm) => handleAlarm(scope, alarm, budget)))
  },

  async inventory(db, keys) {
    let schedules = 0
    const range = keys.feature(SCHEDULE_ID).range()
    for await (const rows of readInPages(db, range, ({ length }) => length)) schedules += rows
    return { schedules }
  },

  verify,
  why,
}
