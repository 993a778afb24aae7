import { groupBy } from '../base/collections.js'
import { keyAfter, singleKey } from '../store/keys.js'
import type { Counts } from './counts.js'
import { freeId, pointIdAt } from './id-entry.js'
import { encodeRecord, type Item, type StoredItem } from './item.js'
import { clearChunks } from './payload.js'
import type { Zone } from './zone.js'

/** Puts an item in its place in the order. The caller keeps the counts. */
export function putItem(zone: Zone, item: Item): void {
  const key = zone.keys.item(item)
  zone.tx.set(key, encodeRecord(item.record))
  if (item.indexed) pointIdAt(zone, item.id, key)
}

/** An item that leaves the place its generated id names needs an entry by id from then on. */
export function vestingAt(item: Item, vestsAt: number): Item {
  return vestsAt === item.vestsAt ? item : { ...item, vestsAt, indexed: true }
}

/** Takes an item that was read as a snapshot out of the order, with a conflict on it alone. */
export function takeItem({ tx }: Zone, { key }: StoredItem): void {
  tx.addReadConflict(singleKey(key))
  tx.clear(key)
}

/** What an item that leaves the order takes off the counts. A key that is no item's was never counted. */
export function leavingOrder({ damage, record }: StoredItem): Partial<Counts> {
  if (damage === 'key') return {}
  return record.leaseId === '' ? { waiting: -1 } : { leased: -1 }
}

/**
 * Takes out consecutive items of the head with one range clear for each type and priority. It
 * conflicts with an enqueue that lands among them, which would otherwise be cleared unread.
 */
export function takeRuns({ tx }: Zone, items: readonly StoredItem[]): void {
  for (const ofType of groupBy(items, ({ type }) => type).values()) {
    for (const run of groupBy(ofType, ({ priority }) => priority).values()) {
      const [first, last] = [run[0], run.at(-1)] as [StoredItem, StoredItem]
      const range = { begin: first.key, end: keyAfter(last.key) }
      tx.addReadConflict(range)
      tx.clearRange(range)
    }
  }
}

/** Clears what an item that is gone for good had beside its own key. */
export function clearRemains(zone: Zone, item: Item): void {
  if (item.indexed) freeId(zone, item.id)
  if (item.record.chunkedBytes > 0) clearChunks(zone, item.uid)
}
