import { describe, expect, test } from 'vitest'
import { cronTimetable } from '../../../src/features/schedule/cron.js'
import { DAY, MINUTE } from './support.js'

/** The days of 2030 on which clocks change. Lord Howe's move by half an hour, and Santiago's at midnight. */
const CHANGES = {
  'America/New_York': ['03-10', '11-03'],
  'Europe/London': ['03-31', '10-27'],
  'Europe/Berlin': ['03-31', '10-27'],
  'Australia/Sydney': ['04-07', '10-06'],
  'Australia/Lord_Howe': ['04-07', '10-06'],
  'America/Santiago': ['04-07', '09-08'],
}

function around(day: string, expression: string, zone: string) {
  const timetable = cronTimetable(expression, zone)
  const middle = Date.parse(`2030-${day}T00:00Z`)
  const times: number[] = []
  for (let time = middle - 4 * DAY; time < middle + 4 * DAY; times.push(time))
    time = timetable.after(time)
  return { timetable, middle, times }
}

describe.each(Object.entries(CHANGES))('in %s', (timeZone, days) => {
  const dateOf = new Intl.DateTimeFormat('sv', { timeZone }).format
  const offsetOf = (time: number) =>
    new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
      .formatToParts(time)
      .at(-1)?.value

  test.each([
    ['30 1 * * *', 1],
    ['30 2 * * *', 1],
    ['15 2 * * *', 1],
    ['0 0 * * *', 1],
    ['30 1,13 * * *', 2],
    ['30 2,14 * * *', 2],
  ])('%s has %i a day across both changes', (expression, perDay) => {
    for (const day of days) {
      const { times, middle } = around(day, expression, timeZone)
      expect(offsetOf(middle - DAY)).not.toBe(offsetOf(middle + DAY))
      for (const shift of [-2, -1, 0, 1, 2]) {
        const date = new Date(middle + shift * DAY).toISOString().slice(0, 10)
        expect(times.filter((time) => dateOf(time) === date)).toHaveLength(perDay)
      }
    }
  })

  test('an expression with a wildcard keeps its rhythm across both changes', () => {
    for (const day of days) {
      const { times } = around(day, '*/30 * * * *', timeZone)
      const gaps = times.slice(1).map((time, index) => time - Number(times[index]))
      expect(new Set(gaps)).toEqual(new Set([30 * MINUTE]))
    }
  })

  test('the times are the same from wherever they are sought, forward or back', () => {
    for (const day of days) {
      for (const expression of ['30 1 * * *', '30 2 * * *']) {
        const { timetable, middle, times } = around(day, expression, timeZone)
        const edges = times.slice(1, -1).flatMap((time) => [time - 1, time, time + 1])
        const steps = Array.from({ length: 64 }, (_, step) => middle - DAY / 2 + step * 20 * MINUTE)
        for (const time of [...edges, ...steps]) {
          expect(timetable.after(time)).toBe(times.find((each) => each > time))
          expect(timetable.before(time)).toBe(times.findLast((each) => each < time))
        }
      }
    }
  })
})

test('a time that the clocks skip runs as they jump, and one that they repeat runs the first time', () => {
  const next = (expression: string, from: string) =>
    new Date(cronTimetable(expression, 'America/New_York').after(Date.parse(from)))
  expect(next('30 2 * * *', '2030-03-10T00:00Z')).toEqual(new Date('2030-03-10T03:00-04:00'))
  expect(next('30 1 * * *', '2030-11-03T00:00Z')).toEqual(new Date('2030-11-03T01:30-04:00'))
})

test.each(['0 0 L * *', '0 9 * * FRI#2', '0 0 29 2 *', '0 0 31 * *', '*/7 5 3 15W * *'])(
  '%s gives the same times forward and back',
  (expression) => {
    const timetable = cronTimetable(expression, 'UTC')
    let time = timetable.after(Date.UTC(2030, 0))
    for (let step = 0; step < 40; step++) {
      const next = timetable.after(time)
      expect([timetable.before(next), timetable.before(next + 1)]).toEqual([time, next])
      time = next
    }
  },
)
