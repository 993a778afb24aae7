import { isDeepStrictEqual } from 'node:util'
import { NEVER } from '../../base/clock.js'
import { QuickError } from '../../base/errors.js'
import { show } from '../../base/show.js'
import type { Enqueued } from '../../tenant/enqueue/enqueue.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { readSchedule, writeSchedule } from './keys.js'
import { enqueueOccurrences, withRunChecked } from './occurrence.js'
import type { Definition, Schedule } from './record.js'
import { created, redefined, runStarted, withFirstStart } from './transitions.js'

export async function declareSchedule(
  scope: TenantScope,
  name: string,
  definition: Definition,
): Promise<Schedule> {
  const stored = await readSchedule(scope, name)
  if (
    stored?.definition &&
    isDeepStrictEqual(stored.definition, withFirstStart(stored.definition, definition, scope.now))
  )
    return stored
  const fresh = created(name, definition, scope.now)
  // A finished schedule may be declared again, as an app does at each start.
  if (fresh.nextAt === NEVER && stored?.definition?.cron !== definition.cron)
    throw neverFires(fresh)
  const schedule = stored?.definition
    ? redefined(await withRunChecked(scope, stored), definition, scope.now)
    : fresh
  await writeSchedule(scope, stored, schedule)
  return schedule
}

export async function changeSchedule(
  scope: TenantScope,
  name: string,
  change: (schedule: Schedule, now: number) => Schedule,
): Promise<Schedule> {
  const stored = await existingSchedule(scope, name)
  const schedule = change(stored, scope.now)
  await writeSchedule(scope, stored, schedule)
  return schedule
}

export async function runScheduleNow(scope: TenantScope, name: string): Promise<Enqueued> {
  const stored = await existingSchedule(scope, name)
  const schedule = await withRunChecked(scope, stored)
  if (schedule.running && schedule.definition.overlap === 'skip')
    return { id: schedule.lastId, created: false }
  const { now } = scope
  const [result] = (await enqueueOccurrences(scope, schedule, [now], 'manual')) as [Enqueued]
  if (result.created) await writeSchedule(scope, stored, runStarted(schedule, result.id, now, now))
  return result
}

export async function existingSchedule(scope: TenantScope, name: string): Promise<Schedule> {
  const stored = await readSchedule(scope, name)
  if (stored?.definition) return stored
  const which = `Schedule ${show(name)} of tenant ${show(scope.name)}`
  if (stored)
    throw new QuickError('CORRUPT_RECORD', `${which} is damaged. Declare it again, or delete it`)
  throw new QuickError(
    'SCHEDULE_NOT_FOUND',
    `${which} does not exist. Check the name, or declare it`,
  )
}

function neverFires({ name, definition: { cron, endAt } }: Schedule): QuickError {
  const what = cron ? `the cron expression ${show(cron)}` : 'it'
  const until = endAt === NEVER ? '' : ` before its endAt of ${new Date(endAt).toISOString()}`
  return new QuickError(
    'INVALID_ARGUMENT',
    `Schedule ${show(name)} is refused: ${what} never fires${until}. Give it a time that is still to come`,
  )
}
