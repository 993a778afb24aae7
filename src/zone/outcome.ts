import { sum } from '../base/collections.js'
import { bury } from './dead.js'
import { freeId, rememberId } from './id-entry.js'
import { type Item, type ItemRecord, type StoredItem, withFailure } from './item.js'
import { putItem, vestingAt } from './order.js'
import { clearChunks } from './payload.js'
import { bytesToMove } from './transaction-bytes.js'
import type { Zone } from './zone.js'
import { noteChange } from './zone.js'

/** An item that has lost this many leases is taken to be killing its consumers. */
export const MAX_LOST_LEASES = 5

/** What becomes of an item when a consumer's lease on it ends. */
export type Outcome =
  | {
      readonly kind: 'complete'
      /** If it leaves without having succeeded. */
      readonly as?: 'discarded' | 'expired'
      /** If it differs from the one that was leased. */
      readonly record?: ItemRecord
      readonly result?: Buffer
      /** What a feature will write on account of it, besides the result. */
      readonly bytes?: number
    }
  | { readonly kind: 'requeue'; readonly record: ItemRecord; readonly vestsAt: number }
  | { readonly kind: 'dead'; readonly record: ItemRecord }

export const COMPLETE: Outcome = { kind: 'complete' }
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
export function storeOutcome(zone: Zone, leased: Item, outcome: Outcome, now: number): void {
  if (outcome.kind === 'complete' && leased.indexed) freeId(zone, leased.id)
  storeOutcomeOfFreed(zone, leased, outcome, now)
}

/** Like `storeOutcome`, where a completed item's id is free already, and may be another's. */
export function storeOutcomeOfFreed(zone: Zone, leased: Item, outcome: Outcome, now: number): void {
  const item = outcome.record ? { ...leased, record: outcome.record } : leased
  if (outcome.kind === 'requeue') {
    const requeued = vestingAt(
      item.record.traits ? { ...item, indexed: true } : item,
      outcome.vestsAt,
    )
    putItem(zone, requeued)
    noteChange(zone, 'requeued', requeued)
  } else if (outcome.kind === 'dead') {
    bury(zone, item, now)
  } else {
    if (item.record.chunkedBytes > 0) clearChunks(zone, item.uid)
    if (item.record.rememberUntil > now && outcome.as !== 'expired') rememberId(zone, item)
    noteChange(zone, outcome.as ?? 'completed', item, outcome.result)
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
