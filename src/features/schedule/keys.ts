import { NEVER } from '../../base/clock.js'
import { LIMITS } from '../../base/limits.js'
import { asBuffer, decode, encode, records } from '../../base/records.js'
import { keyAfter, type Subspace } from '../../store/keys.js'
import { readInOrder } from '../../store/paging.js'
import type { Row } from '../../store/store.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { clearAlarm, hasAlarm } from '../../zone/alarm.js'
import type { Alarm } from '../../zone/zone-keys.js'
import { setAlarms } from '../alarms.js'
import { MAX_MISSED } from './definition.js'
import { alarmTime, type Definition, type Schedule } from './record.js'

export const SCHEDULE_ID = 6

/** A schedule whose record cannot be decoded. */
export interface DamagedSchedule {
  readonly name: string
  readonly definition?: undefined
}

export type StoredSchedule = Schedule | DamagedSchedule

function spaceOf({ keys }: TenantScope): Subspace {
  return keys.feature(SCHEDULE_ID)
}

export async function readSchedule(
  scope: TenantScope,
  name: string,
): Promise<StoredSchedule | undefined> {
  const value = await scope.tx.get(spaceOf(scope).key(name))
  return value && parse(name, value)
}

/** In the order of their names. */
export async function readSchedules(
  scope: TenantScope,
  limit: number,
  after?: string,
): Promise<StoredSchedule[]> {
  const space = spaceOf(scope)
  const begin = after === undefined ? space.prefix : keyAfter(space.key(after))
  const found: StoredSchedule[] = []
  for await (const row of readInOrder(scope.tx, { ...space.range(), begin })) {
    const stored = scheduleIn(scope, row)
    if (stored && found.push(stored) === limit) break
  }
  return found
}

/** Undefined if the key is no schedule's. */
export function scheduleIn(scope: TenantScope, [key, value]: Row): StoredSchedule | undefined {
  const space = spaceOf(scope)
  const name = space.firstName(key)
  return name !== undefined && space.key(name).equals(key) ? parse(name, value) : undefined
}

/** Stores the schedule, and moves its alarm from where `old` had it. */
export async function writeSchedule(
  scope: TenantScope,
  old: StoredSchedule | undefined,
  schedule: Schedule,
): Promise<void> {
  if (schedule === old) return
  const fields = { ...schedule, covered: [...schedule.covered] }
  scope.tx.set(spaceOf(scope).key(schedule.name), encode(records.Schedule, fields))
  await dropAlarm(scope, old)
  const alarm = alarmOf(schedule)
  if (alarm) await setAlarms(scope, [alarm])
}

export async function removeSchedule(scope: TenantScope, stored: StoredSchedule): Promise<void> {
  scope.tx.clear(spaceOf(scope).key(stored.name))
  await dropAlarm(scope, stored)
}

export function alarmOf(stored: StoredSchedule | undefined): Alarm | undefined {
  if (!stored?.definition) return undefined
  const at = alarmTime(stored)
  return at === NEVER ? undefined : { at, owner: SCHEDULE_ID, name: stored.name }
}

async function dropAlarm(scope: TenantScope, stored: StoredSchedule | undefined): Promise<void> {
  const alarm = alarmOf(stored)
  if (alarm === undefined || !(await hasAlarm(scope.jobs, alarm))) return
  await clearAlarm(scope.jobs, alarm)
  // The pointer may sleep until this alarm's time, and so would outlive the grace period.
  scope.wake()
}

function parse(name: string, value: Buffer): StoredSchedule {
  const record = decode(records.Schedule, value)
  if (!record?.definition) return { name }
  const { createdAt, paused, nextAt, checkAt, problem, runs } = record
  const { lastId, lastAt, running, skippedAt, catchUpTo } = record
  const schedule = {
    ...{ name, createdAt, paused, nextAt, checkAt, problem, runs },
    ...{ lastId, lastAt, running, skippedAt, catchUpTo },
    definition: toDefinition(record.definition as records.ScheduleDefinition),
    covered: record.covered.map(({ from, to }) => ({ from: from ?? 0, to: to ?? 0 })),
  }
  return isSound(schedule) ? schedule : { name }
}

function toDefinition(message: records.ScheduleDefinition): Definition {
  const { type, encoding, priority, keep, maxRuns, maxMissed, grace } = message
  const { cron, timeZone, every, afterEachRun, startAt, endAt } = message
  return {
    ...{ type, encoding, priority, keep, maxRuns, maxMissed, grace },
    ...{ cron, timeZone, every, afterEachRun, startAt, endAt },
    payload: asBuffer(message.payload),
    missed: message.missed as Definition['missed'],
    overlap: message.overlap as Definition['overlap'],
  }
}

/**
 * Damaged bytes may still be valid protobuf, so this checks the fields that end up in keys or bound
 * a loop.
 */
function isSound({
  definition,
  createdAt,
  nextAt,
  checkAt,
  lastId,
  lastAt,
  runs,
}: Schedule): boolean {
  const { type, priority, cron, every, afterEachRun, startAt, endAt, maxRuns, keep } = definition
  const isWhole = (value: number): boolean =>
    Number.isInteger(value) && value >= 0 && value <= LIMITS.time
  return (
    type !== '' &&
    Buffer.byteLength(type) <= LIMITS.nameBytes &&
    Buffer.byteLength(lastId) <= LIMITS.idBytes &&
    Math.abs(priority) <= LIMITS.priority &&
    definition.maxMissed <= MAX_MISSED &&
    [cron, every, afterEachRun].filter(Boolean).length === 1 &&
    [createdAt, checkAt, lastAt, runs, every, afterEachRun, startAt, keep].every(isWhole) &&
    [nextAt, endAt, maxRuns].every((value) => value === NEVER || isWhole(value))
  )
}
