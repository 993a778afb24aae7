import type { Duration } from '../../base/duration.js'

/** At the times that a cron expression names. */
export interface CronTiming {
  /** Five fields, or six with the seconds first, or a nickname such as `'@daily'`. */
  readonly cron: string
  /** An IANA name, such as `'Europe/Paris'`. The default is UTC. */
  readonly timeZone?: string
  readonly every?: never
  readonly afterEachRun?: never
}

/** At a fixed rate, counted from `startAt`, or else from when the schedule was first declared. */
export interface RateTiming {
  readonly every: Duration
  readonly cron?: never
  readonly afterEachRun?: never
}

/** This long after each run has ended, however it ended. Runs never overlap, and none is missed. */
export interface DelayTiming {
  readonly afterEachRun: Duration
  readonly cron?: never
  readonly every?: never
}

export interface ScheduleBounds {
  /** No occurrence is earlier. A start in the past does not make up for the time since. */
  readonly startAt?: Date
  /** No occurrence is later. */
  readonly endAt?: Date
  /** The schedule finishes once it has enqueued this many. `runNow` and `backfill` do not count. */
  readonly maxRuns?: number
  /** The priority of its items. Lower runs first; the default is 0. */
  readonly priority?: number
}

export interface SchedulePolicy {
  /**
   * What to enqueue when consumers come late. `'once'`, the default, is the latest occurrence that
   * is due. `'skip'` is that one only within `grace`. `'all'` is the latest `maxMissed`.
   */
  readonly missed?: 'skip' | 'once' | 'all'
  /** Beside `missed: 'all'`. Up to 1,000; the default is 100. */
  readonly maxMissed?: number
  /** Beside `missed: 'skip'`. The default is one minute. */
  readonly grace?: Duration
  /** `'skip'` leaves an occurrence out while the one before is queued or running. The default is `'allow'`. */
  readonly overlap?: 'allow' | 'skip'
}

export type ScheduleOptions = ScheduleBounds &
  (((CronTiming | RateTiming) & SchedulePolicy) | DelayTiming)
