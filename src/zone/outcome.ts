import { bury } from './dead.js'
import { rememberId } from './id-entry.js'
import { type Item, type ItemRecord, withFailure } from './item.js'
import { clearRemains, putItem, vestingAt } from './order.js'
import type { Zone } from './zone.js'

/** An item that has lost this many leases is taken to be killing its consumers. */
export const MAX_LOST_LEASES = 5

/** What becomes of an item when a consumer's lease on it ends. */
export type Outcome =
  | { readonly kind: 'complete' }
  | { readonly kind: 'requeue'; readonly record: ItemRecord; readonly vestsAt: number }
  | { readonly kind: 'dead'; readonly record: ItemRecord }

export const COMPLETE: Outcome = { kind: 'complete' }
/** Stored as a completion is, for an item that failed. */
export const DISCARD: Outcome = { kind: 'complete' }

/** Back to its place, with no attempt used. */
export function released({ record, vestsAt }: Item): Outcome {
  return { kind: 'requeue', record, vestsAt }
}

export function afterLostLease(item: Item, now: number): Outcome {
  const record = { ...item.record, lostLeases: item.record.lostLeases + 1 }
  if (record.lostLeases < MAX_LOST_LEASES) return released({ ...item, record })
  const message = `Its lease ran out ${record.lostLeases} times. It may be killing or blocking its process`
  const failure = {
    at: now,
    attempt: record.errorCount + 1,
    name: 'LEASE_LOST',
    message,
    stack: '',
  }
  return { kind: 'dead', record: withFailure(record, failure) }
}

/** The caller ends the lease and keeps the counts. */
export function storeOutcome(zone: Zone, item: Item, outcome: Outcome, now: number): void {
  if (outcome.kind === 'requeue') {
    putItem(zone, vestingAt({ ...item, record: outcome.record }, outcome.vestsAt))
  } else if (outcome.kind === 'dead') {
    bury(zone, { ...item, record: outcome.record }, now)
  } else {
    clearRemains(zone, item)
    if (item.record.rememberUntil > now) rememberId(zone, item)
  }
}
