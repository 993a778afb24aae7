import { batched, groupBy } from '../base/collections.js'
import { addCounts } from './counts.js'
import type { StoredItem } from './item.js'
import { clearLease, readLeaseState, writeLeaseItems, writeLeaseState } from './lease-record.js'
import { takeItem, takeRuns } from './order.js'
import { COMPLETE, type Outcome, storeOutcome } from './outcome.js'
import type { Zone } from './zone.js'
import type { LeaseKey } from './zone-keys.js'

/** Leaves room under the store's limit on a value. */
const LEASE_BYTES = 90_000
const FRAMING_BYTES = 12

/** A consumer's hold on some items of one type, which are out of the order meanwhile. */
export interface BatchLease extends LeaseKey {
  readonly items: readonly StoredItem[]
  readonly expiresAt: number
}

export interface LeaseTerms {
  readonly holder: string
  readonly expiresAt: number
  /** Items that vested before this are taken by range: no enqueue is likely to land among them. */
  readonly settledBefore: number
  newLeaseId(): string
  /** Whether the item needs a lease to itself. */
  isAlone(item: StoredItem): boolean
  /** Whether the holder will record that it has started the item. Such an item is alone. */
  reportsStart(item: StoredItem): boolean
}

/** Leases consecutive items of a zone's head. */
export function leaseItems(
  zone: Zone,
  items: readonly StoredItem[],
  terms: LeaseTerms,
): BatchLease[] {
  const { holder, expiresAt, settledBefore } = terms
  takeRuns(
    zone,
    items.filter(({ vestsAt }) => vestsAt < settledBefore),
  )
  for (const item of items) if (item.vestsAt >= settledBefore) takeItem(zone, item)

  const sizeOf = (item: StoredItem): number =>
    terms.isAlone(item) ? LEASE_BYTES : item.key.length + item.value.length + FRAMING_BYTES
  const leases: BatchLease[] = []
  for (const [type, ofType] of groupBy(items, ({ type }) => type)) {
    addCounts(zone, type, { waiting: -ofType.length, leased: ofType.length })
    for (const batch of batched(ofType, LEASE_BYTES, sizeOf)) {
      const lease = { type, id: terms.newLeaseId(), items: batch, expiresAt }
      const unstarted = batch.some(terms.reportsStart)
      writeLeaseItems(zone, lease, batch)
      writeLeaseState(zone, lease, { expiresAt, holder, open: [...batch.keys()], unstarted })
      leases.push(lease)
    }
  }
  return leases
}

export interface LeaseUpdate {
  /** By position in the lease. */
  readonly outcomes: ReadonlyMap<number, Outcome>
  readonly expiresAt?: number
  readonly started?: boolean
}

/**
 * Stores outcomes and extends the lease on the rest. Returns the positions that were still held:
 * an outcome for any other has changed nothing.
 */
export async function updateLease(
  zone: Zone,
  lease: BatchLease,
  update: LeaseUpdate,
  now: number,
): Promise<ReadonlySet<number>> {
  const state = await readLeaseState(zone, lease)
  if (state === undefined) return new Set()
  const open: number[] = []
  const counts = { waiting: 0, leased: 0, dead: 0 }
  for (const position of state.open) {
    const outcome = update.outcomes.get(position)
    if (outcome === undefined) {
      open.push(position)
      continue
    }
    storeOutcome(zone, lease.items[position] as StoredItem, outcome, now)
    counts.leased--
    if (outcome.kind === 'requeue') counts.waiting++
    if (outcome.kind === 'dead') counts.dead++
  }
  if (counts.leased !== 0) addCounts(zone, lease.type, counts)
  writeLeaseState(zone, lease, {
    holder: state.holder,
    open,
    // Never earlier, whatever the clock did: the pointer sleeps until the old time.
    expiresAt: Math.max(state.expiresAt, update.expiresAt ?? 0),
    unstarted: state.unstarted && !update.started,
  })
  return new Set(state.open)
}

/**
 * Completes the only item of a lease, and says whether the lease still stood. It reads the items
 * and not the state, so that a renewal meanwhile is no conflict, and the end of the lease is.
 */
export async function completeAlone(zone: Zone, lease: BatchLease, now: number): Promise<boolean> {
  if ((await zone.tx.get(zone.keys.leaseItems(lease))) === undefined) return false
  clearLease(zone, lease)
  storeOutcome(zone, lease.items[0] as StoredItem, COMPLETE, now)
  addCounts(zone, lease.type, { leased: -1 })
  return true
}
