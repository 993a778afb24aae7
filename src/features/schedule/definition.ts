import { type Check, integer, oneOf, options, text, time } from '../../base/checks.js'
import { NEVER } from '../../base/clock.js'
import { duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import { tooLarge } from '../../base/json.js'
import { LIMITS } from '../../base/limits.js'
import { show, showCount } from '../../base/show.js'
import { ITEM_OPTIONS } from '../../tenant/enqueue/new-item.js'
import type { JobInfo } from '../../tenant/item-origin.js'
import { cronExpression, timeZoneName } from './cron.js'
import type { Definition } from './record.js'

/**
 * Small, because one visit may enqueue for 200 schedules of a tenant, and rewrite their records.
 */
const PAYLOAD_BYTES = 8_192
const SHORTEST_INTERVAL = 100
export const MAX_MISSED = 1_000

export const scheduleName: Check<string> = text(LIMITS.nameBytes)

const scheduleOptions = options({
  cron: cronExpression,
  timeZone: timeZoneName,
  every: duration(SHORTEST_INTERVAL),
  afterEachRun: duration(SHORTEST_INTERVAL),
  startAt: time,
  endAt: time,
  maxRuns: integer(1, 1e12),
  priority: ITEM_OPTIONS.priority,
  missed: oneOf('skip', 'once', 'all'),
  maxMissed: integer(1, MAX_MISSED),
  grace: duration(1_000),
  overlap: oneOf('allow', 'skip'),
})

type Checked = ReturnType<typeof scheduleOptions>

/** Checks all that can be checked without the clock. A refusal names the schedule. */
export async function define(
  name: string,
  job: JobInfo,
  payload: unknown,
  given: unknown,
): Promise<Definition> {
  try {
    const checked = scheduleOptions(given, 'options')
    const clash = clashIn(checked)
    if (clash) throw new QuickError('INVALID_ARGUMENT', clash)
    const encoded = job.encode(payload, 'payload')
    const { length } = encoded.payload
    if (length > PAYLOAD_BYTES) throw tooLarge('payload', showCount(length), PAYLOAD_BYTES)
    await job.validate(encoded, 'payload')
    return {
      type: job.name,
      keep: Number(job.featureOptions?.keep ?? 0),
      ...encoded,
      ...defaultsFor(checked),
      ...checked,
    }
  } catch (error) {
    if (!(error instanceof QuickError)) throw error
    throw new QuickError(error.code, `Schedule ${show(name)} is refused: ${error.message}`)
  }
}

function defaultsFor({ cron, afterEachRun }: Checked): Pick<Definition, keyof Checked> {
  return {
    cron: '',
    timeZone: cron ? 'UTC' : '',
    every: 0,
    afterEachRun: 0,
    startAt: 0,
    endAt: NEVER,
    maxRuns: NEVER,
    priority: 0,
    missed: 'once',
    maxMissed: 100,
    grace: 60_000,
    overlap: afterEachRun ? 'skip' : 'allow',
  }
}

function clashIn(checked: Checked): string | undefined {
  const { cron, every, afterEachRun, timeZone, startAt = 0, endAt = NEVER } = checked
  const { missed, maxMissed, grace, overlap } = checked
  if ([cron, every, afterEachRun].filter(Boolean).length !== 1)
    return 'options must have exactly one of cron, every and afterEachRun'
  if (timeZone && !cron) return 'timeZone is set without cron. A fixed interval has no time zone'
  if (endAt < startAt) return 'endAt is before startAt. Give a later end'
  if (afterEachRun && (missed || overlap))
    return 'with afterEachRun no run is missed and none overlaps. Leave out missed and overlap'
  if (maxMissed && missed !== 'all')
    return "maxMissed is set without missed: 'all'. Give both, or neither"
  if (grace && missed !== 'skip')
    return "grace is set without missed: 'skip'. Give both, or neither"
  if (missed === 'all' && overlap === 'skip')
    return "missed: 'all' enqueues runs together, which overlap: 'skip' forbids. Give only one of them"
  return undefined
}
