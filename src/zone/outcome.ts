import { sum } from '../base/collections.js'
import { putDead } from './dead.js'
import { freeId, rememberId } from './id-entry.js'
import { type Item, type ItemRecord, type StoredItem, withFailure } from './item.js'
import { putItem, vestingAt } from './order.js'
import { clearChunks } from './payload.js'
import { bytesToMove } from './transaction-bytes.js'
import type { Zone } from './zone.js'
import { recordChange } from './zone.js'

/** An item that has lost this many leases, the last while it ran alone, is killing its consumers. */
export const MAX_LOST_LEASES = 5

/** What becomes of an item when a consumer's lease on it ends. */
export type Outcome =
  | {
      readonly kind: 'complete'
      /** Set if the item ends without having succeeded. */
      readonly as?: 'discarded' | 'expired'
      /** Set if the record has changed since the item was leased. */
      readonly record?: ItemRecord
      readonly result?: Buffer
      /** The bytes that a feature will write for this outcome, besides `result`. */
      readonly bytes?: number
    }
  | {
      readonly kind: 'requeue'
      readonly record: ItemRecord
      readonly vestsAt: number
      /** Set if no attempt at the item began under this lease. */
      readonly unstarted?: true
    }
  | { readonly kind: 'dead'; readonly record: ItemRecord }

export const COMPLETE: Outcome = { kind: 'complete' }

/** Puts the item back in its old place, with no attempt used. */
export function released({ record, vestsAt }: Item): Outcome {
  return { kind: 'requeue', record, vestsAt }
}

/** Like `released`, for an item that never started, and so has spent nothing of a rate limit. */
export function handedBack({ record, vestsAt }: Item): Outcome {
  return { kind: 'requeue', record, vestsAt, unstarted: true }
}

/** What a lease records of how far its item is to blame, should the lease run out. */
export interface Blame {
  /** The holder has not begun the item. */
  readonly unstarted: boolean
  /** Other items may be running in the holder's process. */
  readonly crowded: boolean
}

export function afterLostLease(
  item: Item,
  { unstarted, crowded }: Partial<Blame>,
  now: number,
): Outcome {
  if (unstarted) return released(item)
  const record = { ...item.record, lostLeases: item.record.lostLeases + 1 }
  if (crowded || record.lostLeases < MAX_LOST_LEASES) return released({ ...item, record })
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

/** The caller ends the lease and updates the counts. */
export function storeOutcome(zone: Zone, leased: Item, outcome: Outcome, now: number): void {
  if (outcome.kind === 'complete' && leased.indexed) freeId(zone, leased.id)
  storeOutcomeAfterFreeingId(zone, leased, outcome, now)
}

/**
 * Like `storeOutcome`, but does not free the id, which is free already and may be another item's.
 */
export function storeOutcomeAfterFreeingId(
  zone: Zone,
  leased: Item,
  outcome: Outcome,
  now: number,
): void {
  const item = outcome.record ? { ...leased, record: outcome.record } : leased
  if (outcome.kind === 'requeue') {
    const requeued = vestingAt(
      item.record.traits ? { ...item, indexed: true } : item,
      outcome.vestsAt,
    )
    putItem(zone, requeued)
    recordChange(zone, 'requeued', requeued)
  } else if (outcome.kind === 'dead') {
    putDead(zone, item, now)
  } else {
    if (item.record.chunkedBytes > 0) clearChunks(zone, item.uid)
    if (item.record.rememberUntil > now && outcome.as !== 'expired') rememberId(zone, item)
    recordChange(zone, outcome.as ?? 'completed', item, outcome.result)
  }
}

/** About how many bytes storing the outcome writes. */
export function outcomeBytes(item: StoredItem, outcome: Outcome): number {
  if (outcome === COMPLETE && !item.record.traits) return 0
  const failures = sum(
    outcome.record?.failures ?? [],
    ({ message, stack }) => message.length + stack.length,
  )
  const extra =
    outcome.kind === 'complete' ? (outcome.result?.length ?? 0) + (outcome.bytes ?? 0) : 0
  return bytesToMove(item) + failures + extra
}
