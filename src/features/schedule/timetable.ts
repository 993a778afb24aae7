import { NEVER } from '../../base/clock.js'
import { LIMITS } from '../../base/limits.js'
import { cronTimetable, type Timetable } from './cron.js'
import type { Schedule } from './record.js'

/** For a cron or a fixed rate. Throws if this process cannot read the expression or the zone. */
export function timetableOf({ definition, createdAt }: Schedule): Timetable {
  const { cron, timeZone, every, startAt } = definition
  if (cron) return cronTimetable(cron, timeZone)
  const origin = startAt || createdAt
  return {
    after: (time) => origin + (Math.floor((time - origin) / every) + 1) * every,
    before: (time) => origin + (Math.ceil((time - origin) / every) - 1) * every,
  }
}

/** The first occurrence after `time`, between the schedule's start and end. */
export function occurrenceAfter(schedule: Schedule, time: number): number {
  const from = Math.max(time, schedule.definition.startAt - 1)
  return unlessEnded(schedule, timetableOf(schedule).after(from))
}

export function unlessEnded({ definition }: Schedule, time: number): number {
  return time <= Math.min(definition.endAt, LIMITS.time) ? time : NEVER
}

/**
 * The latest `count` occurrences that are due, oldest first. It walks back from now, so the number
 * that were missed costs nothing.
 */
export function latestDue(schedule: Schedule, now: number, count: number): number[] {
  const { nextAt, definition } = schedule
  if (nextAt > now) return []
  if (occurrenceAfter(schedule, nextAt) > now) return [nextAt]
  const timetable = timetableOf(schedule)
  const times = [timetable.before(Math.min(now, definition.endAt) + 1)]
  while (times.length < count) {
    const earlier = timetable.before(times.at(-1) as number)
    if (earlier < nextAt) break
    times.push(earlier)
  }
  return times.reverse()
}
