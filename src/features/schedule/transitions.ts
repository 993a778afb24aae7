// What each event does to a schedule. These are pure functions.

import { NEVER } from '../../base/clock.js'
import { cover, coveredBefore, covers } from './coverage.js'
import { awaitsRun, type Definition, runsLeft, type Schedule, type Timing } from './record.js'
import { latestDue, occurrenceAfter, unlessEnded } from './timetable.js'

/**
 * A run whose item is damaged ends without telling its schedule, so `afterEachRun` looks the run up
 * this often.
 */
const RUN_CHECK_INTERVAL = 3_600_000
const RETRY_INTERVAL = 60_000
/** No cron expression fires more often. */
const SECOND = 1_000

const TIMING: readonly (keyof Timing)[] = [
  'cron',
  'timeZone',
  'every',
  'afterEachRun',
  'startAt',
  'endAt',
]

export interface Firing {
  /** The occurrences to enqueue, oldest first. */
  readonly times: readonly number[]
  readonly schedule: Schedule
}

export function created(name: string, definition: Definition, now: number): Schedule {
  const schedule: Schedule = {
    name,
    definition,
    createdAt: now,
    paused: false,
    nextAt: NEVER,
    checkAt: 0,
    problem: '',
    runs: 0,
    lastId: '',
    lastAt: 0,
    running: false,
    skippedAt: 0,
    catchUpTo: 0,
    covered: [],
  }
  const { startAt, afterEachRun, grace } = definition
  // `startAt: new Date()` is already slightly in the past, but still asks for a first run at once.
  const includesStart = startAt > 0 && startAt >= now - grace
  if (afterEachRun === 0) return planned(schedule, includesStart ? startAt - 1 : now)
  return dueAt(schedule, startAt > 0 ? Math.max(startAt, now) : now + afterEachRun)
}

/**
 * The schedule keeps its pause and its count of runs, and its next time unless its timing is new.
 */
export function redefined(old: Schedule, given: Definition, now: number): Schedule {
  const definition = withFirstStart(old.definition, given, now)
  const schedule = { ...old, definition, catchUpTo: 0 }
  const keepsTiming = TIMING.every((field) => old.definition[field] === definition[field])
  if (keepsTiming && old.nextAt !== NEVER) return dueAt(schedule, old.nextAt)
  if (awaitsRun(schedule)) return awaitingRun(schedule, now)
  if (definition.afterEachRun > 0) {
    const isBetweenRuns = old.definition.afterEachRun > 0 && old.nextAt !== NEVER
    const since = isBetweenRuns ? old.nextAt - old.definition.afterEachRun : now
    return dueAt(schedule, Math.max(now, definition.startAt, since + definition.afterEachRun))
  }
  // What was due and has not been enqueued yet is not lost to the change.
  const from = Math.max(Math.min(now, old.nextAt - 1), old.lastAt)
  return planned(
    { ...schedule, covered: coveredBefore(old.covered, Math.max(now, from) + 1) },
    from,
  )
}

/**
 * Keeps the stored `startAt` for an app that declares `startAt: new Date()` each time it starts.
 */
export function withFirstStart(old: Definition, given: Definition, now: number): Definition {
  const hasStarted = old.startAt > 0 && old.startAt <= now
  const startsNow = given.startAt <= now && given.startAt >= now - given.grace
  return hasStarted && startsNow ? { ...given, startAt: old.startAt } : given
}

export function paused(schedule: Schedule): Schedule {
  return schedule.paused ? schedule : { ...schedule, paused: true }
}

/** The occurrences that fell in the pause are left out, whatever the policy for missed ones. */
export function resumed(old: Schedule, now: number): Schedule {
  if (!old.paused) return old
  const schedule = { ...old, paused: false }
  if (old.nextAt >= now) return schedule
  return old.definition.afterEachRun > 0 ? dueAt(schedule, now) : planned(schedule, now)
}

export function runStarted(old: Schedule, id: string, at: number, now: number): Schedule {
  const schedule = { ...old, lastId: id, lastAt: at, running: true }
  return awaitsRun(schedule) ? awaitingRun(schedule, now) : schedule
}

export function runEnded(old: Schedule, now: number): Schedule {
  const schedule = { ...old, running: false }
  const { afterEachRun, startAt } = old.definition
  return afterEachRun > 0 ? dueAt(schedule, Math.max(startAt, now + afterEachRun)) : schedule
}

/** Nothing is enqueued or skipped, and a consumer looks again shortly. */
export function stalled(schedule: Schedule, problem: string, now: number): Schedule {
  return { ...schedule, problem, checkAt: now + RETRY_INTERVAL }
}

/**
 * The schedule's alarm is due. If more than `room` occurrences are to be enqueued, the schedule
 * stays due.
 */
export function fired(old: Schedule, now: number, room: number): Firing {
  if (awaitsRun(old)) return { times: [], schedule: awaitingRun(old, now) }
  if (old.nextAt > now) return { times: [], schedule: dueAt(old, old.nextAt) }
  if (old.definition.afterEachRun > 0)
    return { times: [old.nextAt], schedule: runEnded({ ...old, runs: old.runs + 1 }, now) }

  const wanted = isCatchingUp(old) ? nextMissed(old, room) : wantedTimes(old, now)
  const times = wanted
    .filter((at) => !covers(old.covered, at))
    .slice(0, Math.min(room, runsLeft(old)))
  const [first, last] = [times[0], times.at(-1)]
  const catchUpTo = isCatchingUp(old) ? old.catchUpTo : now
  const schedule = {
    ...old,
    catchUpTo,
    skippedAt: wanted[0] === old.nextAt ? old.skippedAt : old.nextAt,
  }
  if (first === undefined || last === undefined)
    return { times, schedule: planned(schedule, isCatchingUp(old) ? (wanted.at(-1) ?? now) : now) }
  const nextAt = occurrenceAfter(old, last)
  const covered = cover(old.covered, { from: first, to: nextAt === NEVER ? last + 1 : nextAt })
  return { times, schedule: dueAt({ ...schedule, covered, runs: old.runs + times.length }, nextAt) }
}

/** At most how many steps through its timetable a firing takes. */
export function stepsToFire(schedule: Schedule, now: number): number {
  const { missed, maxMissed } = schedule.definition
  return missed === 'all' && !isCatchingUp(schedule) && now - schedule.nextAt > SECOND
    ? Math.min(maxMissed, (now - schedule.nextAt) / SECOND)
    : 1
}

function isCatchingUp({ definition, nextAt, catchUpTo }: Schedule): boolean {
  return definition.missed === 'all' && nextAt <= catchUpTo
}

function nextMissed(schedule: Schedule, count: number): number[] {
  const times: number[] = []
  for (
    let at = schedule.nextAt;
    at <= schedule.catchUpTo && times.length < count;
    at = occurrenceAfter(schedule, at)
  )
    times.push(at)
  return times
}

function wantedTimes(schedule: Schedule, now: number): number[] {
  const { missed, maxMissed, grace, overlap } = schedule.definition
  if (overlap === 'skip' && schedule.running) return []
  const due = latestDue(schedule, now, missed === 'all' ? maxMissed : 1)
  return missed === 'skip' ? due.filter((at) => now - at <= grace) : due
}

function planned(schedule: Schedule, after: number): Schedule {
  return dueAt(schedule, occurrenceAfter(schedule, after))
}

function dueAt(schedule: Schedule, time: number): Schedule {
  const nextAt = runsLeft(schedule) > 0 ? unlessEnded(schedule, time) : NEVER
  return { ...schedule, nextAt, checkAt: 0, problem: '' }
}

function awaitingRun(schedule: Schedule, now: number): Schedule {
  const goesOn = runsLeft(schedule) > 0 && now < schedule.definition.endAt
  return { ...dueAt(schedule, NEVER), checkAt: goesOn ? now + RUN_CHECK_INTERVAL : 0 }
}
