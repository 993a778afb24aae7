import { groupBy } from '../base/collections.js'
import { randomToken } from '../base/random.js'
import { itemsPerCall } from '../job/handler.js'
import { Admission } from '../tenant/admission.js'
import type { NamespaceSettings } from '../tenant/settings.js'
import { withDefaults } from '../tenant/settings.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { CHORES, nextTurns } from '../top-level/pointer.js'
import { without } from '../top-level/top-level-queue.js'
import { type BatchLease, leaseItems } from '../zone/batch-lease.js'
import { readCounts, totalOf } from '../zone/counts.js'
import { setAsideDamaged } from '../zone/dead.js'
import { isProvablyEmpty } from '../zone/emptiness.js'
import { Head, vestedBy } from '../zone/head.js'
import type { StoredItem } from '../zone/item.js'
import { doChores } from './chores.js'
import type { ConsumerSettings } from './consumer-options.js'
import { isSuspect } from './quarantine.js'
import type { Haul, Visit } from './visit.js'

const NEVER = Number.POSITIVE_INFINITY
/** An enqueue commits within about this long of the time that it put in its keys. */
const SETTLING_TIME = 250
/** The least sleep for a pointer whose zone has keys that its counts do not know of. */
const RECHECK_INTERVAL = 1_000

export interface VisitContext {
  readonly holder: string
  readonly settings: ConsumerSettings
  /** This visit's part of what one transaction may rewrite. */
  readonly inlineBytes: number
  readonly isRetry: boolean
}

/**
 * Algorithm 2: visits one pointer. The whole visit is in one transaction that reads and writes the
 * pointer, which does the work of the paper's pointer lease. Undefined means that another consumer
 * got there first.
 */
export async function visitPointer(
  scope: TenantScope,
  visit: Visit,
  context: VisitContext,
): Promise<Haul | undefined> {
  const { tx, keys, jobs, cluster } = scope
  const { topLevel } = cluster
  const { handlers, minInactive, dequeueMax } = context.settings
  const [pointer, note, namespace, prefetched] = await Promise.all([
    topLevel.readPointer(tx, keys.name),
    topLevel.readNote(tx, keys.name),
    cluster.settings.exact(tx),
    scope.enterAndPrefetch(),
  ])
  const settings = withDefaults(await scope.enter(), namespace.defaults)
  const untouched = { tx: prefetched, keys: keys.jobs }
  const countsBefore = await readCounts(untouched)
  const now = cluster.runtime.clock.now()
  if (note) topLevel.clearNote(tx, keys.name, note)
  // Normally these are gone already. If the pointer was damaged, nothing else would clear them.
  const staleTurns = without(visit.turns, pointer?.turns ?? [])
  topLevel.clearTurns(tx, keys.name, staleTurns)
  const isDue = pointer?.turns.some(
    ({ type, vestsAt }) => vestsAt <= now && (type === CHORES || handlers.has(type)),
  )
  if (pointer === undefined || !(note || isDue || pointer.lastActiveAt === 0)) return undefined

  const { counts, leasesDueAt, tidyAt, died } = await doChores(scope, pointer, countsBefore, now)
  const { waiting, leased } = totalOf(counts)
  const admission = new Admission(settings, counts, pointer.buckets, now)
  const types = [...counts].flatMap(([type, { waiting }]) => (waiting > 0 ? type : []))
  const head = new Head(counts === countsBefore ? untouched : jobs, types, vestedBy(now))
  const found = await head.next({
    items: Math.min(dequeueMax, admission.room),
    workers: visit.items,
    perWorker: (type) => itemsPerCall(handlers.get(type)),
    bytes: visit.bytes,
    inlineBytes: context.inlineBytes,
    ofType: (type) => Math.min(quotaOf(type, visit, namespace, context), admission.roomFor(type)),
  })
  const left = await head.waitingTypes()
  const items = setAsideDamaged(jobs, found, now)
  const leases = lease(scope, items, context, now)
  for (const [type, taken] of groupBy(items, ({ type }) => type))
    admission.admit(type, taken.length)

  const isActive = waiting + leased > 0
  const lastActiveAt = isActive ? now : pointer.lastActiveAt || now
  const collectAt = Math.max(lastActiveAt + minInactive, admission.restedAt)
  const isEmpty = left.length + leases.length + leased === 0
  const haul = { keys, weight: settings.weight ?? 1, items, leases, died }
  if (isEmpty && tidyAt === NEVER && collectAt <= now && (await isProvablyEmpty(jobs))) {
    topLevel.deletePointer(tx, keys.name, pointer)
    return { ...haul, turns: [] }
  }

  const nextExpiry = Math.min(leasesDueAt, leases[0]?.expiresAt ?? NEVER)
  const idleAt = collectAt > now ? collectAt : now + Math.max(minInactive, RECHECK_INTERVAL)
  const turns = nextTurns({
    previous: pointer.turns,
    wanted: left.map(({ type, vestsAt }) => ({
      type,
      vestsAt: Math.max(vestsAt, admission.heldUntil(type)),
    })),
    // Every type that could have been taken has had its turn, or one could pin the tenant in front.
    served: new Set(
      found.length === 0
        ? []
        : types.filter((type) => quotaOf(type, visit, namespace, context) > 0),
    ),
    choresAt: Math.min(nextExpiry, isEmpty && tidyAt === NEVER ? idleAt : tidyAt),
    now,
  })
  const held = left.some(({ type }) => admission.heldUntil(type) > now)
  const { buckets } = admission
  topLevel.requeuePointer(tx, keys.name, pointer, {
    turns,
    lastActiveAt,
    leasesDueAt: nextExpiry,
    errorCount: 0,
    held,
    buckets,
  })
  return { ...haul, turns }
}

function quotaOf(
  type: string,
  visit: Visit,
  namespace: NamespaceSettings,
  { settings }: VisitContext,
): number {
  if (!settings.handlers.has(type) || namespace.types.get(type)?.paused) return 0
  return (visit.quotas.get(type) ?? visit.items) * itemsPerCall(settings.handlers.get(type))
}

function lease(
  { jobs, cluster }: TenantScope,
  items: readonly StoredItem[],
  context: VisitContext,
  now: number,
): BatchLease[] {
  const { handlers, leaseDuration } = context.settings
  return leaseItems(jobs, items, {
    holder: context.holder,
    expiresAt: now + leaseDuration,
    // After a conflict nothing is taken by range, so that producers cannot starve the visit.
    settledBefore: context.isRetry ? 0 : now - SETTLING_TIME,
    newLeaseId: () => randomToken(cluster.runtime.random),
    isAlone: (item) => isSuspect(item) || handlers.get(item.type)?.kind === 'transactional',
    reportsStart: isSuspect,
  })
}
