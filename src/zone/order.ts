// A zone's waiting items lie in order of type, priority and vesting time. These change that order.

import { groupBy } from '../base/collections.js'
import { keyAfter, singleKey } from '../store/keys.js'
import type { Counts } from './counts.js'
import { freeId, pointIdAt } from './id-entry.js'
import { encodeRecord, type Item, type StoredItem } from './item.js'
import { clearChunks } from './payload.js'
import type { Zone } from './zone.js'

/** Every store does more work for a range than for a key or two. */
const FEWEST_IN_RUN = 3

/** Puts an item in its place in the order. The caller updates the counts. */
export function putItem(zone: Zone, item: Item): void {
  const key = zone.keys.item(item)
  zone.tx.set(key, encodeRecord(item.record))
  if (item.indexed) pointIdAt(zone, item.id, key)
}

/**
 * The item with a new vesting time. A generated id then no longer gives the item's key, so the item
 * needs an id entry.
 */
export function vestingAt(item: Item, vestsAt: number): Item {
  return vestsAt === item.vestsAt ? item : { ...item, vestsAt, indexed: true }
}

/**
 * Takes an item that was read as a snapshot out of the order, with a read conflict on its key only.
 */
export function takeItem({ tx }: Zone, { key }: StoredItem): void {
  tx.addReadConflict(singleKey(key))
  tx.clear(key)
}

/** The change to the counts when an item leaves the order. A damaged key was never counted. */
export function countsOnRemoval({ damage, record }: StoredItem): Partial<Counts> {
  if (damage === 'key') return {}
  return record.leaseId === '' ? { waiting: -1 } : { leased: -1 }
}

/**
 * Takes out consecutive items of the head with one range clear for each type and priority. It
 * conflicts with an enqueue that lands among them, which would otherwise be cleared unread.
 */
export function takeRuns(zone: Zone, items: readonly StoredItem[]): void {
  const { tx } = zone
  if (items.length < FEWEST_IN_RUN) {
    for (const item of items) takeItem(zone, item)
    return
  }
  for (const ofType of groupBy(items, ({ type }) => type).values()) {
    for (const run of groupBy(ofType, ({ priority }) => priority).values()) {
      const [first, last] = [run[0], run.at(-1)] as [StoredItem, StoredItem]
      const range = { begin: first.key, end: keyAfter(last.key) }
      tx.addReadConflict(range)
      tx.clearRange(range)
    }
  }
}

/** Clears the id entry and the payload chunks of an item that is gone for good. */
export function clearIdAndChunks(zone: Zone, item: Item): void {
  if (item.indexed) freeId(zone, item.id)
  if (item.record.chunkedBytes > 0) clearChunks(zone, item.uid)
}
