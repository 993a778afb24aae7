import { options } from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import { encodeJson } from '../../base/json.js'
import { decode, encode, records } from '../../base/records.js'
import { EMPTY } from '../../store/keys.js'
import type { TenantBody, TenantScope } from '../../tenant/tenant-scope.js'
import { clearAlarm } from '../../zone/alarm.js'
import type { Item, StoredItem } from '../../zone/item.js'
import { setAlarms } from '../alarms.js'
import { findWaiting, replaceWaiting, vestingAnew } from '../blocking.js'
import { withTraits } from '../traits.js'
import {
  alarmOf,
  isWaiting,
  snoozeOf,
  spaceOf,
  UNCLAIMED,
  WAITERS,
  waiterByIdKey,
  waiterKey,
} from './keys.js'
import { STATE_BYTES, signalName } from './snooze.js'

const DEFAULT_KEEP = 7 * 86_400_000

export interface SignalOptions {
  /** How long the signal is kept, if no item is waiting for it. The default is 7 days. */
  readonly keepFor?: Duration
}

const signalOptions = options({ keepFor: duration(1) })

/**
 * Checks a signal, and returns the transaction body that sends it. The body returns whether an item
 * was waiting.
 */
export function prepareSignal(
  name: string,
  payload: unknown,
  given?: SignalOptions,
): TenantBody<boolean> {
  signalName(name, 'name')
  const bytes = encodeJson(payload, 'payload', STATE_BYTES)
  const { keepFor = DEFAULT_KEEP } = signalOptions(given, 'options')
  return async (scope) => {
    const waiter = await takeWaiter(scope, name)
    if (waiter) deliver(scope, waiter, bytes)
    else await storeUnclaimed(scope, name, bytes, scope.now + keepFor)
    return waiter !== undefined
  }
}

export async function beginWait(scope: TenantScope, item: Item): Promise<void> {
  const name = snoozeOf(item)?.signal as string
  const [row] = (await scope.tx.getRange(spaceOf(scope).range(UNCLAIMED, name), { limit: 1 })).rows
  if (row === undefined) {
    scope.tx.set(waiterKey(scope, item), EMPTY)
    scope.tx.set(
      waiterByIdKey(scope, item.id),
      waiterKey(scope, item).subarray(spaceOf(scope).prefix.length),
    )
    return
  }
  const stored = await findWaiting(scope.jobs, item.id)
  if (typeof stored !== 'object') return
  scope.tx.clear(row[0])
  await clearAlarm(scope.jobs, alarmOf(scope, row))
  deliver(scope, stored, decode(records.Signal, row[1])?.payload ?? EMPTY)
}

export async function stopWaiting(scope: TenantScope, id: string): Promise<void> {
  const waiter = await scope.tx.get(waiterByIdKey(scope, id))
  if (waiter === undefined) return
  scope.tx.clear(waiterByIdKey(scope, id))
  scope.tx.clear(Buffer.concat([spaceOf(scope).prefix, waiter]))
}

/** Removes and returns the longest waiter. It skips an item that has timed out and been leased. */
async function takeWaiter(scope: TenantScope, name: string): Promise<StoredItem | undefined> {
  for (;;) {
    const [row] = (await scope.tx.getRange(spaceOf(scope).range(WAITERS, name), { limit: 1 })).rows
    if (row === undefined) return undefined
    const id = String(spaceOf(scope).parts(row[0]).at(-1))
    scope.tx.clear(row[0])
    scope.tx.clear(waiterByIdKey(scope, id))
    const item = await findWaiting(scope.jobs, id)
    if (typeof item === 'object' && isWaiting(item)) return item
  }
}

function deliver(scope: TenantScope, item: StoredItem, payload: Uint8Array): void {
  const vestsAt = Math.min(item.vestsAt, scope.now)
  const snooze = { ...snoozeOf(item), until: vestsAt, received: true, payload }
  replaceWaiting(scope, item, withTraits(vestingAnew(item, vestsAt), { snooze }))
}

async function storeUnclaimed(
  scope: TenantScope,
  name: string,
  payload: Buffer,
  expiresAt: number,
): Promise<void> {
  const key = spaceOf(scope).key(UNCLAIMED, name, scope.now, scope.cluster.uids.next())
  const value = encode(records.Signal, { payload, expiresAt })
  scope.tx.set(key, value)
  await setAlarms(scope, [alarmOf(scope, [key, value])])
}
