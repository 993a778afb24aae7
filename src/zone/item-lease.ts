import { addCounts } from './counts.js'
import type { Item, StoredItem } from './item.js'
import { putItem, takeItem, vestingAt } from './order.js'
import type { Zone } from './zone.js'

// A pull queue leases as the paper does: the item stays in the order, carries the lease id, and
// vests again when the lease expires. Items share no lease record, so their completions never
// conflict.

export interface ItemTerms {
  readonly vestsAt: number
  /** Empty to release the item. */
  readonly leaseId: string
  readonly failed?: boolean
}

/** Obtains, extends or gives up a lease on one item. */
export function setItemLease(
  zone: Zone,
  item: StoredItem,
  { vestsAt, leaseId, failed }: ItemTerms,
): Item {
  const errorCount = item.record.errorCount + (failed ? 1 : 0)
  const moved = vestingAt({ ...item, record: { ...item.record, leaseId, errorCount } }, vestsAt)
  takeItem(zone, item)
  putItem(zone, moved)
  const leased = Number(leaseId !== '') - Number(item.record.leaseId !== '')
  if (leased !== 0) addCounts(zone, item.type, { leased, waiting: -leased })
  return moved
}

export function isLeased({ record, vestsAt }: Item, now: number): boolean {
  return record.leaseId !== '' && vestsAt > now
}
