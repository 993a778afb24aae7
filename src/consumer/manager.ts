import { groupBy } from '../base/collections.js'
import { randomToken } from '../base/random.js'
import { Admission } from '../tenant/admission.js'
import type { NamespaceSettings } from '../tenant/settings.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { CHORES, nextTurns, type Pointer } from '../top-level/pointer.js'
import { without } from '../top-level/top-level-queue.js'
import { type BatchLease, leaseItems } from '../zone/batch-lease.js'
import { type CountsByType, readCounts, totalOf } from '../zone/counts.js'
import { setAsideDamaged } from '../zone/dead.js'
import { isProvablyEmpty } from '../zone/emptiness.js'
import { Head, vestedBy } from '../zone/head.js'
import { forgetExpiredIds } from '../zone/id-entry.js'
import type { StoredItem } from '../zone/item.js'
import { reclaimExpired } from '../zone/reclaim.js'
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
  const { handlers, minInactive } = context.settings
  const [pointer, note, settings, namespace, countsBefore] = await Promise.all([
    topLevel.readPointer(tx, keys.name),
    topLevel.readNote(tx, keys.name),
    scope.settings(),
    cluster.settings.exact(tx),
    readCounts(jobs),
  ])
  const now = cluster.runtime.clock.now()
  if (note) topLevel.clearNote(tx, keys.name, note)
  // Normally these are gone already. If the pointer was damaged, nothing else would clear them.
  const staleTurns = without(visit.turns, pointer?.turns ?? [])
  topLevel.clearTurns(tx, keys.name, staleTurns)
  const isDue = pointer?.turns.some(
    ({ type, vestsAt }) => vestsAt <= now && (type === CHORES || handlers.has(type)),
  )
  if (pointer === undefined || !(note || isDue || pointer.lastActiveAt === 0)) return undefined

  const { counts, leasesDueAt, forgetAt } = await doChores(scope, pointer, countsBefore, now)
  const { waiting, leased } = totalOf(counts)
  const admission = new Admission(settings, counts, pointer.buckets, now)
  const types = [...counts].flatMap(([type, { waiting }]) => (waiting > 0 ? type : []))
  const head = new Head(jobs, types, vestedBy(now))
  const found = await head.next({
    items: Math.min(visit.items, admission.room),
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
  const haul = { keys, weight: settings.weight ?? 1, items, leases }
  if (isEmpty && forgetAt === NEVER && collectAt <= now && (await isProvablyEmpty(jobs))) {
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
    choresAt: Math.min(nextExpiry, isEmpty && forgetAt === NEVER ? idleAt : forgetAt),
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

interface Chores {
  readonly counts: CountsByType
  readonly leasesDueAt: number
  readonly forgetAt: number
}

/** Gives back the items of expired leases, and frees ids that need no longer be remembered. */
async function doChores(
  { jobs }: TenantScope,
  pointer: Pointer,
  counts: CountsByType,
  now: number,
): Promise<Chores> {
  const { leased, remembered } = totalOf(counts)
  const leasesDueAt = leased > 0 ? pointer.leasesDueAt : NEVER
  const [reclaimed, forgetAt] = await Promise.all([
    leasesDueAt <= now ? reclaimExpired(jobs, counts, now) : undefined,
    remembered > 0 ? forgetExpiredIds(jobs, now) : NEVER,
  ])
  return {
    counts: reclaimed?.leases ? await readCounts(jobs) : counts,
    leasesDueAt: reclaimed?.nextExpiry ?? leasesDueAt,
    // Ids that expire one after another are freed together, a second's worth at a time.
    forgetAt: forgetAt > now ? Math.max(forgetAt, now + RECHECK_INTERVAL) : now,
  }
}

function quotaOf(
  type: string,
  visit: Visit,
  namespace: NamespaceSettings,
  { settings }: VisitContext,
): number {
  if (!settings.handlers.has(type) || namespace.types.get(type)?.paused) return 0
  return visit.quotas.get(type) ?? visit.items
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
