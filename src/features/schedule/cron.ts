// croner only calculates here. It is never given a function to run, so it sets no timer.

import { Cron } from 'croner'
import { type Check, invalid, text } from '../../base/checks.js'
import { NEVER } from '../../base/clock.js'
import { QuickError } from '../../base/errors.js'
import { RecentMap } from '../../base/recent-map.js'
import { show } from '../../base/show.js'

/** A set of times, without a schedule's start and end. */
export interface Timetable {
  /** The first time that is later than `time`, or infinity. */
  after(time: number): number
  /** The last time that is earlier than `time`, or minus infinity. */
  before(time: number): number
}

/** A parsed expression takes about 80 KB. */
const parsed = new RecentMap<string, Timetable>(200)
const shortText = text(256)

export const cronExpression: Check<string> = (value, name) => {
  const expression = shortText(value, name).trim().split(/\s+/).join(' ')
  cronTimetable(expression, 'UTC')
  return expression
}

export const timeZoneName: Check<string> = (value, name) => {
  const timeZone = shortText(value, name)
  cronTimetable('@daily', timeZone)
  return timeZone
}

export function cronTimetable(expression: string, timeZone: string): Timetable {
  const key = `${timeZone}\0${expression}`
  const known = parsed.get(key)
  if (known) return known
  const cron = parse(expression, timeZone)
  const timetable: Timetable = {
    after: (time) => cron.nextRun(new Date(time))?.getTime() ?? NEVER,
    before: (time) => cron.previousRuns(1, new Date(time))[0]?.getTime() ?? -NEVER,
  }
  parsed.set(key, timetable)
  return timetable
}

function parse(expression: string, timeZone: string): Cron {
  // UTC needs no time zone data, which is slow to load and to ask.
  const zone = timeZone === 'UTC' ? { utcOffset: 0 } : { timezone: knownZone(timeZone) }
  try {
    // croner would take an expression with a colon for a single date.
    if (expression.includes(':')) throw new Error('a colon has no place in one')
    // By default `30 1,13 * * *` would run at both 01:30s of the night when clocks go back.
    return new Cron(expression, { ...zone, fixedTimeRule: 'no-wildcard' })
  } catch (error) {
    const reason = (error as Error).message.replace(/^CronPattern: |\.$/g, '')
    throw new QuickError(
      'INVALID_ARGUMENT',
      `${show(expression)} is not a cron expression such as '30 2 * * MON-FRI': ${reason}`,
    )
  }
}

function knownZone(timeZone: string): string {
  try {
    Intl.DateTimeFormat('en-US', { timeZone })
    return timeZone
  } catch {
    throw invalid(
      'timeZone',
      "an IANA name that this Node.js knows, such as 'Europe/Paris'",
      timeZone,
    )
  }
}
