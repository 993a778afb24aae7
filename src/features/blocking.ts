// For features that block an item and later unblock it. Such an item always has an id entry.

import type { TenantScope } from '../tenant/tenant-scope.js'
import { setAsideDamaged } from '../zone/dead.js'
import { readIdEntry } from '../zone/id-entry.js'
import { BLOCKED, type Item, readItem, type StoredItem } from '../zone/item.js'
import { putItem } from '../zone/order.js'
import type { Zone } from '../zone/zone.js'

/**
 * Whether the item is blocked before its first run. False for an item that has run and waits for a
 * signal.
 */
export function isHeldBack({ cluster }: TenantScope, item: Item): boolean {
  return item.vestsAt === BLOCKED && !cluster.features.suspension(item)?.awaitsEvent
}

/**
 * The item if it is waiting, `'leased'` if a consumer has it, and otherwise undefined. This never
 * searches the leases, so it takes only two reads.
 */
export async function findWaiting(
  zone: Zone,
  id: string,
): Promise<StoredItem | 'leased' | undefined> {
  const entry = await readIdEntry(zone, id)
  if (entry?.state !== 'live') return undefined
  const value = await zone.tx.get(entry.key)
  return value === undefined ? 'leased' : readItem(zone.keys, [entry.key, value])
}

/** Replaces an item that `findWaiting` returned, and wakes the tenant's pointer. */
export function replaceWaiting(scope: TenantScope, old: StoredItem, changed: Item): void {
  scope.tx.clear(old.key)
  putItem(scope.jobs, changed)
  scope.wake()
}

/**
 * Lets a blocked item vest at the time that `dueAt` gives, or now if that has passed. An item that
 * is not blocked is left alone. Returns false if the item is gone or damaged.
 */
export async function unblock(
  scope: TenantScope,
  id: string,
  dueAt: (item: Item) => number,
): Promise<boolean> {
  const item = await findWaiting(scope.jobs, id)
  if (typeof item !== 'object') return item !== undefined
  // Set a damaged item aside now: no visit would ever read it while it is blocked.
  if (setAsideDamaged(scope.jobs, [item], scope.now).length === 0) return false
  if (isHeldBack(scope, item))
    replaceWaiting(scope, item, vestingAnew(item, Math.max(scope.now, dueAt(item))))
  return true
}

/**
 * The item with a new vesting time. The time before then does not count toward its retry policy's
 * `maxAge`.
 */
export function vestingAnew(item: Item, vestsAt: number): Item {
  return { ...item, vestsAt, record: { ...item.record, revivedAt: vestsAt } }
}
