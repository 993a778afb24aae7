import { decodeJson, encodeJson } from '../../base/json.js'
import { asBuffer, decode, encode, records } from '../../base/records.js'
import { type ItemError, toItemError } from '../../operate/inspect/item-info.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { type Alarm, hasAlarm } from '../../zone/alarm.js'
import { readIdEntry } from '../../zone/id-entry.js'
import type { Failure, Item } from '../../zone/item.js'
import { COMPLETE } from '../../zone/outcome.js'
import { isEnd } from '../../zone/zone.js'
import { FEATURE, type Feature, findable, isDirective, setAlarms, withTraits } from '../feature.js'

/** A result is one value in the store, beside the item's errors. */
export const RESULT_BYTES = 32_768

const STATUSES = ['completed', 'dead', 'discarded', 'cancelled', 'expired'] as const

/** How an item ended. */
export interface ItemResult<Value = unknown> {
  readonly id: string
  readonly type: string
  readonly status: 'completed' | 'dead' | 'discarded' | 'cancelled' | 'expired'
  /** What the handler returned, if it completed. */
  readonly value: Value | undefined
  readonly enqueuedAt: Date
  readonly endedAt: Date
  /** The attempts that failed or completed. */
  readonly attempts: number
  /** The latest ten, oldest first. */
  readonly errors: readonly ItemError[]
  readonly keptUntil: Date
}

export const results: Feature = {
  id: FEATURE.results,

  tag: (item, _, { keep }) =>
    keep === undefined || keepOf(item) ? item : findable(withTraits(item, { keepFor: keep })),

  conclude(outcome, { item, value }) {
    if (
      outcome.kind !== 'complete' ||
      !keepOf(item) ||
      (outcome === COMPLETE && isDirective(value))
    )
      return outcome
    const result = isDirective(value) ? outcome.result : encodeResult(value)
    return { ...outcome, record: outcome.record ?? item.record, result }
  },

  async onChanges(scope, changes) {
    const alarms = changes
      .filter((change) => isEnd(change) && keepOf(change.item))
      .map(({ kind, item, result }) => {
        const { type, id, record } = item
        // Whole seconds, so that results are removed in batches.
        const keptUntil = Math.ceil((scope.now + keepOf(item)) / 1_000) * 1_000
        const { enqueuedAt, errorCount, failures } = record
        const status = STATUSES.indexOf(kind as ItemResult['status'])
        const attempts = errorCount + Number(kind === 'completed')
        const fields = {
          type,
          status,
          value: result,
          enqueuedAt,
          endedAt: scope.now,
          attempts,
          failures,
          keptUntil,
        }
        scope.tx.set(resultKey(scope.keys, id), encode(records.Result, fields))
        return alarmOf(id, keptUntil)
      })
    await setAlarms(scope, alarms)
  },

  async onAlarms(scope, alarms) {
    await Promise.all(
      alarms.map(async ({ name, at }) => {
        const stored = await readStored(scope, name)
        // A later use of the id has its own alarm.
        if (stored === undefined || stored.keptUntil === at)
          scope.tx.clear(resultKey(scope.keys, name))
      }),
    )
  },

  describe: async (_, item) => (keepOf(item) ? { facts: { keepFor: keepOf(item) } } : undefined),

  async auditRow(scope, [key, value]) {
    const id = scope.keys.feature(FEATURE.results).firstName(key) ?? ''
    const hasEnd = await hasAlarm(
      scope.jobs,
      alarmOf(id, decode(records.Result, value)?.keptUntil ?? 0),
    )
    return hasEnd ? undefined : `The result of ${id} has no alarm to remove it`
  },
}

export function encodeResult(value: unknown): Buffer {
  return encodeJson(value, "The handler's result", RESULT_BYTES)
}

export async function readResult<Value>(
  scope: TenantScope,
  id: string,
): Promise<ItemResult<Value> | undefined> {
  const [stored, entry] = await Promise.all([readStored(scope, id), readIdEntry(scope.jobs, id)])
  // An id that is in use again must not answer with the result of its last use.
  if (stored === undefined || entry?.state === 'live') return undefined
  return {
    id,
    type: stored.type,
    status: STATUSES[stored.status] ?? 'completed',
    value: decodeJson(asBuffer(stored.value)) as Value,
    enqueuedAt: new Date(stored.enqueuedAt),
    endedAt: new Date(stored.endedAt),
    attempts: stored.attempts,
    errors: (stored.failures as Failure[]).map(toItemError),
    keptUntil: new Date(stored.keptUntil),
  }
}

export function resultKey(keys: TenantKeys, id: string): Buffer {
  return keys.feature(FEATURE.results).key(id)
}

async function readStored(
  { tx, keys }: TenantScope,
  id: string,
): Promise<records.Result | undefined> {
  return decode(records.Result, await tx.get(resultKey(keys, id)))
}

function keepOf({ record }: Item): number {
  return record.traits?.keepFor ?? 0
}

function alarmOf(id: string, at: number): Alarm {
  return { at, owner: FEATURE.results, name: id }
}
