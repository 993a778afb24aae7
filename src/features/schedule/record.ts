import { NEVER } from '../../base/clock.js'
import type { records } from '../../base/records.js'
import type { Span } from './coverage.js'

/**
 * When a schedule's occurrences are. One of `cron`, `every` and `afterEachRun` is set, and the
 * others are empty or zero.
 */
export interface Timing {
  readonly cron: string
  readonly every: number
  readonly afterEachRun: number
  readonly timeZone: string
  readonly startAt: number
  readonly endAt: number
}

/** The `ScheduleDefinition` message of `proto/schedule.proto`. */
export interface Definition extends Timing {
  readonly type: string
  readonly encoding: records.Encoding
  readonly payload: Buffer
  readonly priority: number
  readonly keep: number
  readonly maxRuns: number
  readonly missed: 'skip' | 'once' | 'all'
  readonly maxMissed: number
  readonly grace: number
  readonly overlap: 'allow' | 'skip'
}

/** The `Schedule` message of `proto/schedule.proto`, with the name from its key. */
export interface Schedule {
  readonly name: string
  readonly definition: Definition
  readonly createdAt: number
  readonly paused: boolean
  readonly nextAt: number
  readonly checkAt: number
  readonly problem: string
  readonly runs: number
  readonly lastId: string
  readonly lastAt: number
  readonly running: boolean
  readonly skippedAt: number
  /** Every occurrence from `nextAt` up to this time is among the missed ones that are to run. */
  readonly catchUpTo: number
  readonly covered: readonly Span[]
}

/** When a consumer must next look at the schedule. */
export function alarmTime({ paused, checkAt, nextAt }: Schedule): number {
  return paused ? NEVER : checkAt || nextAt
}

/** Whether its next time is unknown until its current run ends. */
export function awaitsRun({ definition, running }: Schedule): boolean {
  return definition.afterEachRun > 0 && running
}

export function runsLeft({ definition, runs }: Schedule): number {
  return Math.max(0, definition.maxRuns - runs)
}
