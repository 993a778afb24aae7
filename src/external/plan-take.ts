import { groupBy, Totals } from '../base/collections.js'
import { type Random, randomToken } from '../base/random.js'
import { isSuspect } from '../consumer/shared/suspects.js'
import type { BatchLease } from '../zone/batch-lease.js'
import type { Item, StoredItem } from '../zone/item.js'

/** Fractions of a worker may not add up exactly. */
const EPSILON = 1e-9

/** The longest prefix of `items` that this many workers can start within the horizon. */
export function forWorkers<T extends Item>(
  items: readonly T[],
  workers: number,
  perWorker: (type: string) => number,
): T[] {
  let workersLeft = workers
  return items.filter(({ type }) => {
    const fits = workersLeft > EPSILON
    workersLeft -= 1 / perWorker(type)
    return fits
  })
}

export function withinQuotas<T extends { readonly type: string }>(
  items: readonly T[],
  quotas: ReadonlyMap<string, number>,
): T[] {
  const seen = new Totals<string>()
  return items.filter(({ type }) => {
    seen.add(type, 1)
    return seen.of(type) <= (quotas.get(type) ?? 0)
  })
}

/**
 * A lease holds items of one type. A suspect item gets its own lease, which records when the item
 * starts.
 */
export function intoLeases(
  items: readonly StoredItem[],
  expiresAt: number,
  random: Random,
): BatchLease[] {
  const batches = groupBy(items, (item) => (isSuspect(item) ? item : item.type))
  return Array.from(batches.values(), (batch) => ({
    type: (batch[0] as StoredItem).type,
    id: randomToken(random),
    items: batch,
    expiresAt,
  }))
}
