import { decode, records } from '../../base/records.js'
import type { Subspace } from '../../store/keys.js'
import type { Row } from '../../store/store.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import type { Alarm } from '../../zone/zone-keys.js'

export const WAIT_ID = 3

export const UNCLAIMED = 0
export const WAITERS = 1
const WAITS_BY_ID = 2

export type SnoozeTrait = Required<{
  [K in keyof records.SnoozeTrait.$Properties]: NonNullable<records.SnoozeTrait.$Properties[K]>
}>

export function spaceOf({ keys }: TenantScope): Subspace {
  return keys.feature(WAIT_ID)
}

export function snoozeOf({ record }: Item): SnoozeTrait | undefined {
  return (record.traits?.snooze ?? undefined) as SnoozeTrait | undefined
}

/**
 * Whether the item still waits for its signal. A retry after the timeout has a new vesting time,
 * and does not wait again.
 */
export function isWaiting(item: Item): boolean {
  const trait = snoozeOf(item)
  return Boolean(trait?.signal && !trait.received && item.vestsAt === trait.until)
}

export function alarmOf(scope: TenantScope, [key, value]: Row): Alarm {
  const at = decode(records.Signal, value)?.expiresAt ?? 0
  return { at, owner: WAIT_ID, name: JSON.stringify(spaceOf(scope).parts(key).slice(1)) }
}

export function waiterKey(scope: TenantScope, item: Item): Buffer {
  const { signal, since } = snoozeOf(item) as SnoozeTrait
  return spaceOf(scope).key(WAITERS, signal, since, item.id)
}

/**
 * Maps an item's id to its `waiterKey`, which cannot be derived from the trait once the item
 * snoozes again.
 */
export function waiterByIdKey(scope: TenantScope, id: string): Buffer {
  return spaceOf(scope).key(WAITS_BY_ID, id)
}
