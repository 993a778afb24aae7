import type { RangeReader, Transaction } from '../store/store.js'
import type { Item } from './item.js'
import type { ZoneKeys } from './zone-keys.js'

/** One queue zone (section 5 of the paper), as one transaction sees it. */
export interface Zone {
  readonly tx: Transaction
  readonly keys: ZoneKeys
  /** Collects what becomes of items that have traits, and every death. */
  readonly changes?: ItemChange[]
}

/** `purged` is the removal of a dead item. `requeued` is the only change that is not an end. */
export type ChangeKind =
  'completed' | 'discarded' | 'expired' | 'cancelled' | 'dead' | 'purged' | 'requeued'

export interface ItemChange {
  readonly kind: ChangeKind
  /** As the change left it. */
  readonly item: Item
  /** The JSON that the handler returned, if a feature asked for it. */
  readonly result?: Buffer
}

export function noteChange({ changes }: Zone, kind: ChangeKind, item: Item, result?: Buffer): void {
  if (item.record.traits || kind === 'dead') changes?.push({ kind, item, result })
}

/** Whether the item has just left the queue. A dead item did that when it died. */
export function isEnd({ kind }: ItemChange): boolean {
  return kind !== 'requeued' && kind !== 'purged'
}

/** A zone that is only read by range, perhaps from rows that were fetched ahead. */
export interface ZoneReader {
  readonly tx: RangeReader
  readonly keys: ZoneKeys
}
