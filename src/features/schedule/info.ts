import { NEVER } from '../../base/clock.js'
import { decodeJson } from '../../base/json.js'
import { records } from '../../base/records.js'
import type { StoredSchedule } from './keys.js'
import type { Definition } from './record.js'

/** A schedule as it stands. Durations are in milliseconds. A damaged one has an empty type. */
export interface ScheduleInfo {
  readonly name: string
  /**
   * A stalled schedule is due, cannot enqueue for the reason in `problem`, and tries again each
   * minute.
   */
  readonly state: 'active' | 'paused' | 'finished' | 'stalled' | 'damaged'
  readonly problem?: string
  readonly type: string
  /** A JSON payload as its value. Any other as its bytes. */
  readonly payload: unknown
  readonly priority: number
  readonly cron?: string
  readonly timeZone?: string
  readonly every?: number
  readonly afterEachRun?: number
  readonly startAt?: Date
  readonly endAt?: Date
  readonly maxRuns?: number
  readonly missed?: 'skip' | 'once' | 'all'
  readonly maxMissed?: number
  readonly grace?: number
  readonly overlap?: 'allow' | 'skip'
  /** Absent while it is paused, once it has finished, and while `afterEachRun` waits for a run to end. */
  readonly nextRunAt?: Date
  /** How many occurrences it has enqueued, apart from those of `runNow` and `backfill`. */
  readonly runs: number
  /** Its latest item other than a backfill's, and the time of that occurrence. */
  readonly lastRun?: { readonly id: string; readonly at: Date }
  /** The first of the occurrences that it last left out, as missed or overlapping. */
  readonly lastSkippedAt?: Date
}

export function toInfo(stored: StoredSchedule): ScheduleInfo {
  const { name } = stored
  if (!stored.definition) {
    const problem = 'Its record cannot be decoded. Declare it again, or delete it'
    return { name, state: 'damaged', problem, type: '', payload: undefined, priority: 0, runs: 0 }
  }
  const { definition, paused, problem, nextAt, checkAt, runs, lastId, lastAt, skippedAt } = stored
  const isFinished = nextAt === NEVER && checkAt === 0
  const state = isFinished ? 'finished' : paused ? 'paused' : problem ? 'stalled' : 'active'
  return {
    name,
    state,
    ...(state === 'stalled' && { problem }),
    type: definition.type,
    payload: payloadOf(definition),
    priority: definition.priority,
    ...optionsOf(definition),
    ...(!paused && nextAt !== NEVER && { nextRunAt: new Date(nextAt) }),
    runs,
    ...(lastId && { lastRun: { id: lastId, at: new Date(lastAt) } }),
    ...(skippedAt > 0 && { lastSkippedAt: new Date(skippedAt) }),
  }
}

function optionsOf(definition: Definition): Partial<ScheduleInfo> {
  const { cron, timeZone, every, afterEachRun, startAt, endAt, maxRuns } = definition
  const { missed, maxMissed, grace, overlap } = definition
  return {
    ...(cron && { cron, timeZone }),
    ...(every > 0 && { every }),
    ...(afterEachRun > 0 ? { afterEachRun } : { missed, overlap }),
    ...(missed === 'all' && { maxMissed }),
    ...(missed === 'skip' && { grace }),
    ...(startAt > 0 && { startAt: new Date(startAt) }),
    ...(endAt !== NEVER && { endAt: new Date(endAt) }),
    ...(maxRuns !== NEVER && { maxRuns }),
  }
}

function payloadOf({ encoding, payload }: Definition): unknown {
  try {
    return encoding === records.Encoding.JSON ? decodeJson(payload) : Buffer.from(payload)
  } catch {
    return Buffer.from(payload)
  }
}
