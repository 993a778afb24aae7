// A queue zone (section 5 of the paper) is an ordered queue of items under one key prefix. It knows
// nothing of tenants or pointers. Its operations are functions that take a `Zone`.
//
// Waiting items are keys sorted by (type, priority, vesting time). This folder calls those keys
// "the order", and the keys of one type a "run". An item's life, by file:
//   enqueue.ts      puts it in the order
//   head.ts         finds the first vested items, by merging the runs
//   batch-lease.ts  moves it from the order into a consumer's lease (a pull queue: item-lease.ts)
//   outcome.ts      completes it, requeues it, or stores it as dead
//   reclaim.ts      puts it back if its lease expires
// Each change also updates the zone's counts (counts.ts). zone-keys.ts lays out the keys.

import type { RangeReader, Transaction } from '../store/store.js'
import type { Item } from './item.js'
import type { ZoneKeys } from './zone-keys.js'

/** One queue zone, as one transaction sees it. */
export interface Zone {
  readonly tx: Transaction
  readonly keys: ZoneKeys
  /** Collects the changes to items that have traits, and every death. */
  readonly changes?: ItemChange[]
}

/** `purged` is the removal of a dead item. Only after `requeued` does the item run again. */
export type ChangeKind =
  'completed' | 'discarded' | 'expired' | 'cancelled' | 'dead' | 'purged' | 'requeued'

export interface ItemChange {
  readonly kind: ChangeKind
  /** The item after the change. */
  readonly item: Item
  /** The JSON that the handler returned, if a feature asked for it. */
  readonly result?: Buffer
}

export function recordChange(
  { changes }: Zone,
  kind: ChangeKind,
  item: Item,
  result?: Buffer,
): void {
  if (item.record.traits || kind === 'dead') changes?.push({ kind, item, result })
}

/** Whether the item has just left the queue. A purged item had already left it when it died. */
export function isEnd({ kind }: ItemChange): boolean {
  return kind !== 'requeued' && kind !== 'purged'
}

/** A zone that is only read by range, perhaps from rows that were fetched ahead. */
export interface ZoneReader {
  readonly tx: RangeReader
  readonly keys: ZoneKeys
}

export function diedIn(changes: readonly ItemChange[]): Item[] {
  return changes.filter(({ kind }) => kind === 'dead').map(({ item }) => item)
}
