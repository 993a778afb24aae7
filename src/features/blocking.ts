// For features that hold an item back and let it go. Such an item always has an entry by id.

import type { TenantScope } from '../tenant/tenant-scope.js'
import { setAsideDamaged } from '../zone/dead.js'
import { readIdEntry } from '../zone/id-entry.js'
import { BLOCKED, type Item, readItem, type StoredItem } from '../zone/item.js'
import { putItem } from '../zone/order.js'
import type { Zone } from '../zone/zone.js'

/** Whether it is blocked before its first run. An item that has run and waits for a signal is not. */
export function isHeldBack({ cluster }: TenantScope, item: Item): boolean {
  return item.vestsAt === BLOCKED && !cluster.features.suspension(item)?.awaitsEvent
}

/** The item if it is in the order. This never searches the leases, so it takes two reads. */
export async function findWaiting(
  zone: Zone,
  id: string,
): Promise<StoredItem | 'leased' | undefined> {
  const entry = await readIdEntry(zone, id)
  if (entry?.state !== 'live') return undefined
  const value = await zone.tx.get(entry.key)
  return value === undefined ? 'leased' : readItem(zone.keys, [entry.key, value])
}

/** Puts a changed item in the place of one that `findWaiting` gave, and tells the consumers. */
export function replaceWaiting(scope: TenantScope, old: StoredItem, changed: Item): void {
  scope.tx.clear(old.key)
  putItem(scope.jobs, changed)
  scope.wake()
}

/**
 * Lets a blocked item vest at the time that `dueAt` gives, or now if that has passed. One that is
 * not blocked is left alone. Says whether there is such an item.
 */
export async function unblock(
  scope: TenantScope,
  id: string,
  dueAt: (item: Item) => number,
): Promise<boolean> {
  const item = await findWaiting(scope.jobs, id)
  if (typeof item !== 'object') return item !== undefined
  // No visit would ever come to a damaged item that is blocked.
  if (setAsideDamaged(scope.jobs, [item], scope.now).length === 0) return false
  if (isHeldBack(scope, item))
    replaceWaiting(scope, item, vestingAnew(item, Math.max(scope.now, dueAt(item))))
  return true
}

/** The time that it was held back does not count toward its retry policy's `maxAge`. */
export function vestingAnew(item: Item, vestsAt: number): Item {
  return { ...item, vestsAt, record: { ...item.record, revivedAt: vestsAt } }
}
