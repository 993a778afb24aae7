// What an enqueue does to the item that is pending under its unique key.

import { singleKey } from '../../store/keys.js'
import type { EncodedPayload, JobInfo } from '../../tenant/item-origin.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { BLOCKED, hasFailed, type Item, type StoredItem } from '../../zone/item.js'
import { clearChunks, loadPayload, storePayload, writeChunks } from '../../zone/payload.js'
import type { Zone } from '../../zone/zone.js'
import { replaceWaiting } from '../blocking.js'
import { withTraits } from '../traits.js'
import { uniqueOf } from './keys.js'

export type Merge = (pending: unknown, incoming: unknown) => unknown

/** What an enqueue asked for. It is not stored, since it may hold a function. */
export interface UniqueRequest {
  readonly onConflict: 'keep' | 'replace' | Merge
  readonly maxWait: number
  readonly maxEvents: number
  readonly job: JobInfo
}

/**
 * When the pending item vests once `latest` is merged into it. An enqueue with a delay postpones
 * the item, within `maxWait` and `maxEvents`. An enqueue without a delay does not move it back in
 * the queue.
 */
export function dueAfter(
  pending: Item,
  events: number,
  latest: Item,
  { maxWait, maxEvents }: UniqueRequest,
): number {
  const { enqueuedAt } = latest.record
  const before = pending.vestsAt === BLOCKED ? uniqueOf(pending).dueAt : pending.vestsAt
  const isUrgent = events >= maxEvents || latest.vestsAt <= enqueuedAt
  const wanted = isUrgent
    ? Math.min(before, enqueuedAt)
    : Math.min(latest.vestsAt, pending.record.enqueuedAt + maxWait)
  // No number of enqueues cuts a retry's backoff short.
  return hasFailed(pending) ? Math.max(before, wanted) : wanted
}

/** The pending item, with `duplicate` merged into it. */
export async function absorb(
  { jobs, cluster }: TenantScope,
  pending: Item,
  duplicate: Item,
  request: UniqueRequest,
): Promise<Item> {
  const { key, events } = uniqueOf(pending)
  const unique = {
    key,
    events: events + 1,
    dueAt: dueAfter(pending, events + 1, duplicate, request),
  }
  const payload = await payloadAfter(jobs, pending, duplicate, request)
  // A new payload has not failed yet.
  const record = payload
    ? { ...pending.record, ...payload, chunkedBytes: 0, errorCount: 0 }
    : pending.record
  const vestsAt = pending.vestsAt === BLOCKED ? BLOCKED : unique.dueAt
  return cluster.features.merge(withTraits({ ...pending, vestsAt, record }, { unique }), duplicate)
}

/** Replaces the waiting item `stored` with `item`, the result of `absorb`. */
export async function storeAbsorbed(
  scope: TenantScope,
  stored: StoredItem,
  item: Item,
): Promise<void> {
  const { jobs } = scope
  const { record } = item
  const hasNewPayload = record.payload !== stored.record.payload
  const isSameButForPayload =
    item.vestsAt === stored.vestsAt &&
    record.errorCount === stored.record.errorCount &&
    hasSameOtherTraits(item, stored)
  // A visit conflicts with a write to an item that it takes. So once the item is due its record is
  // left alone, or a stream of enqueues could keep it, and the items behind it, from ever running.
  if (isSameButForPayload && stored.vestsAt <= scope.now) {
    if (!hasNewPayload) return
    if (record.payload.length <= 2 * stored.record.chunkedBytes && stored.record.chunkedBytes > 0) {
      writeChunks(jobs, item)
      return
    }
    replaceWaiting(scope, stored, { ...item, record: writeChunks(jobs, item) })
    return
  }
  if (hasNewPayload && stored.record.chunkedBytes > 0) clearChunks(jobs, item.uid)
  replaceWaiting(scope, stored, { ...item, record: storePayload(jobs, item) })
  await scope.cluster.features.onRewrite(scope, stored, item)
}

function hasSameOtherTraits(merged: Item, stored: Item): boolean {
  const before: Readonly<Record<string, unknown>> = { ...stored.record.traits }
  return Object.entries(merged.record.traits ?? {}).every(
    ([name, trait]) => name === 'unique' || trait === before[name],
  )
}

async function payloadAfter(
  zone: Zone,
  pending: Item,
  duplicate: Item,
  { onConflict, job }: UniqueRequest,
): Promise<EncodedPayload | undefined> {
  if (onConflict === 'keep') return undefined
  const incoming = { encoding: duplicate.record.encoding, payload: duplicate.record.payload }
  if (onConflict === 'replace') return incoming
  // Another enqueue may rewrite only the payload's chunks, which reading the item would not
  // conflict with.
  zone.tx.addReadConflict(singleKey(zone.keys.chunkOwner(pending.uid)))
  const payload = await loadPayload(zone, pending)
  if (payload === undefined) return incoming
  const merged = job.encode(
    onConflict(job.parse({ encoding: pending.record.encoding, payload }), job.parse(incoming)),
    'The merged payload',
  )
  await job.validate(merged, 'The merged payload')
  return merged
}
