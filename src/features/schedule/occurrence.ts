import { type EnqueueChecks, type Enqueued, enqueueItems } from '../../tenant/enqueue/enqueue.js'
import { newItem } from '../../tenant/enqueue/new-item.js'
import type { EncodedPayload, JobInfo } from '../../tenant/item-origin.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { readIdEntry } from '../../zone/id-entry.js'
import type { Item } from '../../zone/item.js'
import { withTraits } from '../traits.js'
import type { Definition, Schedule } from './record.js'
import { runEnded } from './transitions.js'

/** Like the prefix of generated ids, this avoids the ids and ordering keys that callers choose. */
const PREFIX = 'q_schedule_'
/** In the order of their stored numbers. */
const TRIGGERS = ['timetable', 'manual', 'backfill'] as const

/** Which run of which schedule an item is. */
export interface Occurrence {
  readonly name: string
  /** The time that it was scheduled for, however late it runs. */
  readonly at: Date
  /** `'manual'` is from `runNow`. */
  readonly trigger: 'timetable' | 'manual' | 'backfill'
}

/** What schedules add to a handler's context. */
export interface ScheduleContext {
  /** Set if a schedule enqueued the item. */
  readonly schedule?: Occurrence
}

type Trigger = Occurrence['trigger']

export function occurrenceId(name: string, at: number, trigger: Trigger): string {
  return `${PREFIX}${name}@${new Date(at).toISOString()}${trigger === 'manual' ? '_manual' : ''}`
}

export function occurrenceOf({ record }: Item): Occurrence | undefined {
  const trait = record.traits?.schedule
  if (!trait) return undefined
  const trigger = TRIGGERS[trait.trigger ?? 0] ?? 'timetable'
  return { name: trait.name ?? '', at: new Date(trait.at ?? 0), trigger }
}

export async function enqueueOccurrences(
  scope: TenantScope,
  { name, definition }: Schedule,
  times: readonly number[],
  trigger: Trigger,
  checks?: EnqueueChecks,
): Promise<Enqueued[]> {
  if (times.length === 0) return []
  const { cluster } = scope
  const { type, priority, overlap, afterEachRun } = definition
  // The ordering key keeps a backfill's runs from overlapping too. `afterEachRun` has no backfill,
  // and needs no key.
  const options = overlap === 'skip' && afterEachRun === 0 ? { orderKey: PREFIX + name } : {}
  const items = times.map((at) => {
    const id = occurrenceId(name, at, trigger)
    // A backfill does not overtake the items that are waiting.
    const runAt = trigger === 'backfill' ? undefined : at
    const item = withTraits(newItem(cluster, type, definition, { id, priority, runAt }), {
      schedule: { name, at, trigger: TRIGGERS.indexOf(trigger) },
    })
    return cluster.features.tag(item, options, storedJob(definition))
  })
  return enqueueItems(scope, items, checks)
}

/** The schedule, with `runEnded` applied if its latest item is no longer queued or running. */
export async function withRunChecked(scope: TenantScope, schedule: Schedule): Promise<Schedule> {
  if (!schedule.running) return schedule
  const entry = await readIdEntry(scope.jobs, schedule.lastId)
  return entry?.state === 'live' ? schedule : runEnded(schedule, scope.now)
}

/** A consumer need not know the job type: the payload was encoded and checked when it was declared. */
function storedJob({ type, keep }: Definition): JobInfo {
  return {
    name: type,
    featureOptions: keep ? { keep } : undefined,
    encode: (payload) => payload as EncodedPayload,
    parse: (encoded) => encoded,
    validate: async () => {},
  }
}
