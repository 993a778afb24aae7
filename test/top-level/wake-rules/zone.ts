// What visits and sweeps do in the zone.

import { earliest, idOf, type Key, LEASE_DURATION, type Lease } from './state.js'
import type { Transaction } from './transaction.js'

export const SNAPSHOT = { snapshot: true }

/** Leases up to `limit` due items. Undefined if it took none. */
export function leaseItems(
  tx: Transaction,
  holder: string,
  limit: number,
  isInline: boolean,
): Key<'lease'> | undefined {
  const due = tx.list('order', SNAPSHOT).filter(([, dueIn]) => dueIn === 0)
  const taken = due.slice(0, limit).map(([key]) => key)
  if (taken.length === 0) return undefined
  for (const key of taken) {
    tx.addReadConflict(key)
    tx.clear(key)
  }
  const lease = tx.newKey('lease', holder)
  tx.set(lease, { items: taken.map(idOf), expiresIn: LEASE_DURATION, isInline })
  return lease
}

/** How a release reads a lease. */
export interface LeaseReader {
  expiryOf(lease: Lease): number
  itemsOf(lease: Lease): readonly string[]
}

export const FORMAT_2: LeaseReader = {
  expiryOf: ({ expiresIn }) => expiresIn,
  itemsOf: ({ items }) => items,
}

/** Puts the items of expired leases back in the order. */
export function reclaimExpired(
  tx: Transaction,
  { expiryOf, itemsOf }: LeaseReader,
): { hasReclaimed: boolean; nextExpiry: number } {
  const expired = tx.list('lease', SNAPSHOT).filter(([, lease]) => expiryOf(lease) === 0)
  for (const [key, lease] of expired) {
    tx.addReadConflict(key)
    tx.clear(key)
    for (const item of itemsOf(lease)) tx.set(`order/${item}`, 0)
  }
  const nextExpiry = earliest(tx.list('lease', SNAPSHOT).map(([, lease]) => expiryOf(lease)))
  return { hasReclaimed: expired.length > 0, nextExpiry }
}

export function nextItemDueIn(tx: Transaction): number {
  return earliest(tx.list('order', SNAPSHOT).map(([, dueIn]) => dueIn))
}

export function isEmpty(tx: Transaction, options?: typeof SNAPSHOT): boolean {
  return tx.list('order', options).length + tx.list('lease', options).length === 0
}

/** Adds its conflicts only if the zone is empty, since the store's are narrower when it is not. */
export function isProvablyEmpty(tx: Transaction): boolean {
  return isEmpty(tx, SNAPSHOT) && isEmpty(tx)
}
