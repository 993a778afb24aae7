// A consumer's lease on a batch of items: taking it, renewing it, and storing the items' outcomes.

import { batched, groupBy, sum } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import type { PointReader } from '../store/store.js'
import { addCounts } from './counts.js'
import { freeId, readIdEntry } from './id-entry.js'
import type { StoredItem } from './item.js'
import { parseGeneratedId } from './item-id.js'
import {
  type BatchLease,
  clearLease,
  type LeaseState,
  type Progress,
  parseLeaseState,
  writeLease,
  writeLeaseState,
} from './lease-record.js'
import { takeItem, takeRuns } from './order.js'
import type { Blame } from './outcome.js'
import { type Outcome, storeOutcome, storeOutcomeAfterFreeingId } from './outcome.js'
import type { Zone } from './zone.js'

/** Leaves room under the store's limit on a value. */
const LEASE_BYTES = 90_000
/** Each renewal rewrites a compact lease whole. */
const COMPACT_BYTES = 4_000
const FRAMING_BYTES = 12
const PROGRESS_BYTES = 60_000

export type { BatchLease }

export interface LeaseTerms {
  readonly holder: string
  readonly expiresAt: number
  /**
   * Items that vested before this are cleared by range: no enqueue is likely to land among them.
   */
  readonly clearByRangeBefore: number
  /** Whether a small lease may be compact. The caller must then write a reminder for it. */
  readonly allowsCompact?: boolean
  readonly tookAll?: boolean
  newLeaseId(): string
  /** Whether the item needs a lease to itself. */
  needsOwnLease(item: StoredItem): boolean
  /**
   * Whether the holder will record that it has started the item. `needsOwnLease` must then be true too.
   */
  reportsStart(item: StoredItem): boolean
}

/** Leases consecutive items of a zone's head. */
export function leaseItems(
  zone: Zone,
  items: readonly StoredItem[],
  terms: LeaseTerms,
): BatchLease[] {
  const { holder, expiresAt, clearByRangeBefore, allowsCompact = false, tookAll } = terms
  takeRuns(
    zone,
    items.filter(({ vestsAt }) => vestsAt < clearByRangeBefore),
  )
  for (const item of items) if (item.vestsAt >= clearByRangeBefore) takeItem(zone, item)

  const sizeOf = (item: StoredItem): number =>
    terms.needsOwnLease(item) ? LEASE_BYTES : item.key.length + item.value.length + FRAMING_BYTES
  const leases: BatchLease[] = []
  for (const [type, ofType] of groupBy(items, ({ type }) => type)) {
    addCounts(zone, type, { waiting: -ofType.length, leased: ofType.length })
    for (const batch of batched(ofType, LEASE_BYTES, sizeOf)) {
      const isCompact =
        allowsCompact && sum(batch, sizeOf) <= COMPACT_BYTES && !batch.some(isRemembered)
      const lease = { type, id: terms.newLeaseId(), items: batch, expiresAt, isCompact, tookAll }
      writeLease(zone, lease, holder, batch.some(terms.reportsStart))
      leases.push(lease)
    }
  }
  return leases
}

/** Its end leaves an id to be freed, and no wake note. The visit at the lease's expiry finds that id. */
function isRemembered({ record }: StoredItem): boolean {
  return record.rememberUntil > 0
}

export interface LeaseUpdate {
  /** By position in the lease. */
  readonly outcomes: ReadonlyMap<number, Outcome>
  readonly expiresAt?: number
  readonly blame?: Blame
  /** JSON, by position. */
  readonly progress?: ReadonlyMap<number, Buffer>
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
  reader: PointReader = zone.tx,
): Promise<ReadonlySet<number>> {
  const state = parseLeaseState(await reader.get(zone.keys.leaseState(lease)))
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
  const { unstarted, crowded } = update.blame ?? state
  writeLeaseState(zone, lease, {
    holder: state.holder,
    items: state.items,
    open,
    // Never shorten the lease, even if the clock went back: nothing looks at it before the old
    // expiry.
    expiresAt: Math.max(state.expiresAt, update.expiresAt ?? 0),
    unstarted,
    crowded,
    progress: latestProgress(state, update),
  })
  return new Set(state.open)
}

/**
 * Ends the lease on a single item with the outcome that `decide` gives, if the lease still stands.
 * It reads the lease's items key and not its state key, so that it conflicts with the end of the
 * lease but not with a renewal.
 */
export async function completeSingleItemLease(
  zone: Zone,
  lease: BatchLease,
  now: number,
  decide: () => Promise<Outcome>,
): Promise<Outcome | undefined> {
  if ((await zone.tx.get(zone.keys.leaseItems(lease))) === undefined) return undefined
  const item = lease.items[0] as StoredItem
  clearLease(zone, lease)
  addCounts(zone, lease.type, { leased: -1 })
  // Free the id before `decide` runs the handler, which may enqueue a successor with the same id.
  const isIdFree = item.indexed && item.record.rememberUntil <= now && !parseGeneratedId(item.id)
  if (isIdFree) freeId(zone, item.id)
  const outcome = await decide()
  if (outcome.kind !== 'complete' && isIdFree && (await readIdEntry(zone, item.id))) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      `The handler enqueued its own id, ${show(item.id)}, and also asked to run again. Do only one`,
    )
  }
  if (isIdFree) storeOutcomeAfterFreeingId(zone, item, outcome, now)
  else storeOutcome(zone, item, outcome, now)
  if (outcome.kind !== 'complete')
    addCounts(zone, lease.type, { [outcome.kind === 'dead' ? 'dead' : 'waiting']: 1 })
  return outcome
}

/** Merges new progress reports into the stored ones, leaving out those that would not fit. */
function latestProgress(state: LeaseState, { progress, outcomes }: LeaseUpdate): Progress[] {
  if (state.progress.length === 0 && !progress?.size) return []
  const latest = new Map([
    ...state.progress.map(({ position, value }) => [position, value] as const),
    ...(progress ?? []),
  ])
  let bytes = 0
  return Array.from(latest, ([position, value]) => ({ position, value })).filter(
    ({ position, value }) => {
      if (outcomes.has(position)) return false
      bytes += value.length + FRAMING_BYTES
      return bytes <= PROGRESS_BYTES
    },
  )
}
