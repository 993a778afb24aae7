import {
  abortSignal,
  boolean,
  callable,
  integer,
  invalid,
  options,
  time,
} from '../../base/checks.js'
import { QuickError } from '../../base/errors.js'
import { show, showCount } from '../../base/show.js'
import type { TenantBody, TenantScope } from '../../tenant/tenant-scope.js'
import { readIdEntry } from '../../zone/id-entry.js'
import { cover, covers, type Span } from './coverage.js'
import { writeSchedule } from './keys.js'
import { enqueueOccurrences, occurrenceId } from './occurrence.js'
import { existingSchedule } from './operations.js'
import type { Schedule } from './record.js'
import { timetableOf } from './timetable.js'

const OCCURRENCES_AT_ONCE = 200

export interface BackfillOptions {
  readonly from: Date
  /** The range includes this time. What is still to come is left to the schedule. */
  readonly to: Date
  /** Also enqueues the occurrences that have been enqueued before, unless they are still queued or dead. */
  readonly rerun?: boolean
  /** A range with more occurrences is refused before any is enqueued. The default is 10,000. */
  readonly limit?: number
  /** Counts the occurrences, and enqueues none. */
  readonly dryRun?: boolean
  /** Called after each transaction that enqueues. */
  readonly onProgress?: (progress: Backfilled) => void
  /** Stops between two transactions, with the signal's reason as the error. */
  readonly signal?: AbortSignal
}

export interface Backfilled {
  /** How many occurrences lie in the range. */
  readonly occurrences: number
  readonly enqueued: number
  /** How many were left out, having been enqueued before. */
  readonly skipped: number
}

/** Runs a transaction on the schedule's tenant. */
export type Transact = <T>(body: TenantBody<T>) => Promise<T>

interface Step {
  readonly occurrences: number
  readonly enqueued: number
  /** Where the next step begins. */
  readonly end: number
}

const backfillOptions = options({
  from: time,
  to: time,
  rerun: boolean,
  limit: integer(1, 1_000_000),
  dryRun: boolean,
  onProgress: callable<(progress: Backfilled) => void>(),
  signal: abortSignal,
})

/** Goes through the range twice: to count, and then to enqueue. */
export async function backfill(
  { read, write, now }: { read: Transact; write: Transact; now: number },
  name: string,
  given: BackfillOptions,
): Promise<Backfilled> {
  const {
    from,
    to,
    rerun = false,
    limit = 10_000,
    dryRun,
    onProgress,
    signal,
  } = backfillOptions(given, 'options')
  if (from === undefined) throw invalid('options.from', 'a Date', from)
  if (to === undefined || to < from)
    throw invalid('options.to', 'a Date no earlier than options.from', given.to)
  const end = Math.min(to, now) + 1

  async function* totals(take: (rest: Span) => Promise<Step>): AsyncGenerator<Backfilled> {
    let [start, occurrences, enqueued] = [from as number, 0, 0]
    do {
      signal?.throwIfAborted()
      const step = await take({ from: start, to: end })
      start = step.end
      occurrences += step.occurrences
      enqueued += step.enqueued
      yield { occurrences, enqueued, skipped: occurrences - enqueued }
    } while (start < end)
  }

  let result: Backfilled = { occurrences: 0, enqueued: 0, skipped: 0 }
  for await (result of totals((rest) => read((scope) => count(scope, name, rest, rerun))))
    if (result.occurrences > limit) throw tooMany(name, limit)
  if (dryRun || result.enqueued === 0) return result
  const { occurrences } = result
  for await (result of totals((rest) => write((scope) => enqueue(scope, name, rest, rerun))))
    onProgress?.({ ...result, occurrences })
  return result
}

async function count(scope: TenantScope, name: string, rest: Span, rerun: boolean): Promise<Step> {
  const { wanted, ...step } = plan(await existingSchedule(scope, name), rest, rerun)
  const taken = await Promise.all(
    wanted.map((at) => readIdEntry(scope.jobs, occurrenceId(name, at, 'backfill'))),
  )
  return { ...step, enqueued: taken.filter((entry) => entry === undefined).length }
}

async function enqueue(
  scope: TenantScope,
  name: string,
  rest: Span,
  rerun: boolean,
): Promise<Step> {
  const schedule = await existingSchedule(scope, name)
  const { wanted, ...step } = plan(schedule, rest, rerun)
  const results = await enqueueOccurrences(scope, schedule, wanted, 'backfill')
  const covered = cover(schedule.covered, { from: rest.from, to: step.end })
  await writeSchedule(scope, schedule, { ...schedule, covered })
  return { ...step, enqueued: results.filter(({ created }) => created).length }
}

function plan(
  schedule: Schedule,
  rest: Span,
  rerun: boolean,
): Omit<Step, 'enqueued'> & { wanted: number[] } {
  if (schedule.definition.afterEachRun > 0) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      `Schedule ${show(schedule.name)} follows its own runs, so it has no times to backfill. Run it now instead`,
    )
  }
  const timetable = timetableOf(schedule)
  const times: number[] = []
  let at = timetable.after(rest.from - 1)
  for (; at < rest.to && times.length < OCCURRENCES_AT_ONCE; at = timetable.after(at))
    times.push(at)
  const wanted = rerun ? times : times.filter((each) => !covers(schedule.covered, each))
  return { wanted, occurrences: times.length, end: Math.min(at, rest.to) }
}

function tooMany(name: string, limit: number): QuickError {
  return new QuickError(
    'INVALID_ARGUMENT',
    `Schedule ${show(name)} has more than ${showCount(limit)} occurrences in that range. Narrow it, or raise the limit`,
  )
}
