import { groupBy, least } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { show, showCount } from '../base/show.js'
import { readCounts, totalOf } from '../zone/counts.js'
import { insertItems, withFreeIds } from '../zone/enqueue.js'
import type { Item } from '../zone/item.js'
import { readNamespace } from './namespace.js'
import type { TenantScope } from './tenant-scope.js'

export interface Enqueued {
  readonly id: string
  /** False when the id was already taken, and nothing was enqueued. */
  readonly created: boolean
}

export interface EnqueueChecks {
  /** For a transaction that the app began, which may be another cluster's. */
  readonly verifyCluster?: boolean
}

/** Adds items to the tenant's zone, and makes sure consumers find them. A refusal writes nothing. */
export async function enqueueItems(
  scope: TenantScope,
  items: readonly Item[],
  checks: EnqueueChecks = {},
): Promise<Enqueued[]> {
  const { cluster, tx, keys } = scope
  const [own, hasPointer, fresh] = await Promise.all([
    scope.enter(),
    cluster.topLevel.hasPointer(tx, keys.name),
    withFreeIds(scope.jobs, items),
  ])
  if (checks.verifyCluster && !hasPointer) await verifyCluster(scope)
  const maxBacklog = own.maxBacklog ?? (await cluster.settings.recent(tx)).defaults.maxBacklog
  if (fresh.length > 0) {
    if (maxBacklog !== undefined) await checkBacklog(scope, fresh.length, maxBacklog)
    insertItems(scope.jobs, fresh)
    announce(scope, hasPointer, fresh)
  }
  return enqueueResults(items, fresh)
}

export function enqueueResults(items: readonly Item[], fresh: readonly Item[]): Enqueued[] {
  const created = fresh.length === items.length ? undefined : new Set(fresh)
  return items.map((item) => ({ id: item.id, created: created?.has(item) ?? true }))
}

/** Creates the tenant's pointer, or leaves a wake note for it. */
export function announce(scope: TenantScope, hasPointer: boolean, items: readonly Item[]): void {
  if (hasPointer) {
    scope.wake()
    return
  }
  const { topLevel, runtime } = scope.cluster
  const waiting = Array.from(
    groupBy(items, ({ type }) => type),
    ([type, ofType]) => ({
      type,
      vestsAt: least(ofType, ({ vestsAt }) => vestsAt),
    }),
  )
  topLevel.createPointer(scope.tx, scope.keys.name, waiting, runtime.clock.now())
  scope.announced = true
}

async function verifyCluster({ cluster, tx, keys }: TenantScope): Promise<void> {
  if ((await readNamespace(tx, cluster.keys))?.clusterId === cluster.id) return
  throw new QuickError(
    'WRONG_CLUSTER',
    `This transaction is not of cluster ${show(cluster.name)}, which holds tenant ${show(keys.name)}. Begin it on that cluster's Database`,
  )
}

/** A snapshot read, so producers never conflict, and those that race may pass the cap together. */
async function checkBacklog(
  { jobs, keys }: TenantScope,
  adding: number,
  maxBacklog: number,
): Promise<void> {
  const { waiting, leased } = totalOf(await readCounts(jobs))
  if (waiting + leased + adding <= maxBacklog) return
  throw new QuickError(
    'BACKLOG_FULL',
    `Tenant ${show(keys.name)} has ${showCount(waiting + leased)} items, and ${showCount(adding)} more would pass ` +
      `its maxBacklog of ${showCount(maxBacklog)}. Try again later, or raise the cap`,
  )
}
