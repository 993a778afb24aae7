// An enqueue first reads the tenant's entry in the pointer index, and the entries of any ids that
// the items have. It lets the features admit the items that have traits, and checks `maxBacklog`.
// Then it writes the items and their counts, and creates the tenant's pointer or leaves a wake
// note, all in the same transaction. new-item.ts builds the items beforehand, and shared-enqueue.ts
// batches the enqueues that are made outside a transaction.

import { groupBy, least } from '../../base/collections.js'
import { QuickError } from '../../base/errors.js'
import { show, showCount } from '../../base/show.js'
import { NO_SETTINGS } from '../../namespace/settings.js'
import type { IndexEntry } from '../../top-level/top-level-queue.js'
import type { Turn } from '../../top-level/turn.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { insertItems, withFreeIds } from '../../zone/enqueue.js'
import type { Item } from '../../zone/item.js'
import type { TenantScope } from '../tenant-scope.js'

const FLOOD_ITEMS = 8

export interface Enqueued {
  readonly id: string
  /**
   * False if the id was taken, or if the unique key has a pending item. `id` is then that item's.
   */
  readonly created: boolean
}

export interface EnqueueChecks {
  /** The tenant's entry in the pointer index, if the caller has just begun to read it. */
  readonly entry?: Promise<IndexEntry | undefined>
  /** Checks that the transaction is on the tenant's cluster. Needed when the app began it. */
  readonly verifyCluster?: boolean
  /**
   * Skips `maxBacklog`, for items that follow from work already accepted and so cannot be refused.
   */
  readonly ignoreBacklogLimit?: boolean
}

/** Adds items to the tenant's zone, and makes sure consumers find them. A refusal writes nothing. */
export async function enqueueItems(
  scope: TenantScope,
  items: readonly Item[],
  checks: EnqueueChecks = {},
): Promise<Enqueued[]> {
  const { cluster, tx, keys } = scope
  const [entry, fresh] = await Promise.all([
    checks.entry ?? cluster.topLevel.readIndexEntry(tx, keys.name),
    withFreeIds(scope.jobs, items),
    // The fence and settings are needed unless the index entry is 'plain'. If that is in doubt,
    // read them now, in the same round trip.
    cluster.topLevel.expectsPlainEntry ? undefined : scope.enter(),
  ])
  // If another cluster holds the directory, the fence must be read even if there is a pointer.
  const isPlain = entry === 'plain' && (await cluster.settings.recent(tx)).directory === undefined
  const own = isPlain ? NO_SETTINGS : await scope.enter()
  if (checks.verifyCluster && entry === undefined) await cluster.settings.refresh(tx)
  const maxBacklog =
    own.maxBacklog ?? (await cluster.settings.recent(tx)).settings.defaults.maxBacklog
  const admitted = fresh.some(({ record }) => record.traits)
    ? await cluster.features.admit(scope, fresh)
    : undefined
  const added = admitted?.items.filter((item) => typeof item !== 'string') ?? fresh
  if (added.length > 0) {
    if (maxBacklog !== undefined && !checks.ignoreBacklogLimit)
      await checkBacklog(scope, added.length, maxBacklog)
    await insertInSlices(scope, added)
    if (entry === undefined) scope.createPointer(turnsFor(added), own)
    // A note brings a visit even if no worker is free, which moves a flood out of the arrivals' way.
    if (entry !== undefined || added.length >= FLOOD_ITEMS) scope.wake()
    reportEnqueued(scope, added)
  }
  const results = enqueueResults(items, fresh)
  if (admitted === undefined) return results
  await admitted.write()
  let next = 0
  return results.map((result) => {
    const existingId = result.created ? admitted.items[next++] : undefined
    return typeof existingId === 'string' ? { id: existingId, created: false } : result
  })
}

/**
 * Enqueues with no reads. The items must have generated ids and no traits, and the transaction must
 * begin at a version where the tenant's index entry was 'plain' (see `IndexEntryCache`).
 */
export async function enqueueWithoutReads(
  scope: TenantScope,
  items: readonly Item[],
): Promise<void> {
  scope.cluster.topLevel.relyOnIndexEntry(scope.tx, scope.keys.name)
  await insertInSlices(scope, items)
  scope.wake()
  reportEnqueued(scope, items)
}

function insertInSlices(
  { tx, jobs }: TenantScope,
  items: readonly Item[],
): Promise<void> | undefined {
  return tx.slicer.each(items, (slice) => insertItems(jobs, slice))
}

export function enqueueResults(items: readonly Item[], fresh: readonly Item[]): Enqueued[] {
  const created = fresh.length === items.length ? undefined : new Set(fresh)
  return items.map((item) => ({ id: item.id, created: created?.has(item) ?? true }))
}

/**
 * Makes sure that a consumer visits by the `due` times: leaves a wake note, or creates the pointer.
 */
export async function announce(scope: TenantScope, due: readonly Turn[]): Promise<void> {
  const { cluster, tx, keys } = scope
  const [own, hasPointer] = await Promise.all([
    scope.enter(),
    cluster.topLevel.hasPointer(tx, keys.name),
  ])
  if (hasPointer) scope.wake()
  else scope.createPointer(turnsFor(due), own)
}

function turnsFor(due: readonly Turn[]): Turn[] {
  return Array.from(
    groupBy(due, ({ type }) => type),
    ([type, ofType]) => ({ type, vestsAt: least(ofType, ({ vestsAt }) => vestsAt) }),
  )
}

function reportEnqueued(scope: TenantScope, items: readonly Item[]): void {
  const { events } = scope.cluster.runtime
  if (!events.wants('enqueued')) return
  scope.afterCommit(() => {
    for (const [type, { length }] of groupBy(items, ({ type }) => type)) {
      events.emit('enqueued', { tenant: scope.name, type, count: length })
    }
  })
}

/**
 * Uses a snapshot read, so that producers never conflict. Racing producers may together pass the
 * cap.
 */
async function checkBacklog(scope: TenantScope, adding: number, maxBacklog: number): Promise<void> {
  const { waiting, leased } = totalOf(await readCounts(scope.jobs))
  if (waiting + leased + adding > maxBacklog)
    throw backlogFull(scope.name, waiting + leased, adding, maxBacklog)
}

export function backlogFull(
  tenant: string,
  items: number,
  adding: number,
  maxBacklog: number,
): QuickError {
  return new QuickError(
    'BACKLOG_FULL',
    `Tenant ${show(tenant)} has ${showCount(items)} items, and ${showCount(adding)} more would pass ` +
      `its maxBacklog of ${showCount(maxBacklog)}. Try again later, or raise the cap`,
  )
}
