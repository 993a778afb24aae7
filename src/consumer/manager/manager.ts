// The manager (the paper's Algorithm 2). A visit to a tenant's pointer clears the wake note, does
// the chores (`chores.ts`), leases as many items as the scheduler and the limits allow (`choose-items.ts`), and
// works out the pointer's next turns (`next-pointer.ts`). It then requeues the pointer, or deletes
// it if the zone has been empty for `minInactive`. `manager-pool.ts` puts many visits in one
// transaction.

import { NEVER } from '../../base/clock.js'
import { randomToken } from '../../base/random.js'
import type { HandlerSpec } from '../../job/handler-spec.js'
import { withDefaults } from '../../namespace/settings.js'
import { Admission } from '../../tenant/limits/admission.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Pointer } from '../../top-level/pointer.js'
import { CHORES, isDue, without } from '../../top-level/turn.js'
import { type BatchLease, leaseItems } from '../../zone/batch-lease.js'
import { totalOf } from '../../zone/counts.js'
import { setAsideDamaged } from '../../zone/dead.js'
import { isProvablyEmpty } from '../../zone/emptiness.js'
import type { StoredItem } from '../../zone/item.js'
import { Share } from '../scheduler/share.js'
import type { ConsumerSettings } from '../shared/settings.js'
import { isSuspect } from '../shared/suspects.js'
import type { Visit, VisitResult } from '../shared/visit.js'
import { chooseItems } from './choose-items.js'
import { doChores } from './chores.js'
import { nextPointer } from './next-pointer.js'
import { holdsAfter } from './rivals.js'
import { takingOf } from './taking.js'

/** An enqueue commits within about this long of the time that it put in its keys. */
const SETTLING_TIME = 250

/** The default `minInactive`: long enough for a small tenant's next item to find its pointer. */
const REST_TIME = 3_600_000

export interface VisitContext {
  readonly holder: string
  readonly settings: ConsumerSettings
  /** This visit's share of the item bytes that one transaction may rewrite. */
  readonly inlineBytes: number
  readonly isRetry: boolean
  /** Whether any live consumer has a handler for the type. */
  isHandled(type: string): boolean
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
): Promise<VisitResult | undefined> {
  const { tx, keys, jobs, cluster } = scope
  const { topLevel } = cluster
  const { handlers, minInactive = REST_TIME, leaseDuration } = context.settings
  const [pointer, note, namespace, prefetched, { formatVersion }] = await Promise.all([
    topLevel.readPointer(tx, keys.name),
    topLevel.readNote(tx, keys.name),
    cluster.settings.exact(tx),
    scope.enterAndPrefetch('order'),
    cluster.settings.recent(tx),
  ])
  const settings = withDefaults(await scope.enter(), namespace.defaults)
  const now = cluster.runtime.clock.now()
  if (note) topLevel.clearNote(tx, keys.name, note)
  // Clears turns that the scanner saw and the pointer does not list. Normally they are gone
  // already, but if the pointer was damaged, nothing else would clear them.
  topLevel.clearTurns(tx, keys.name, without(visit.turns, pointer?.turns ?? []))
  if (pointer === undefined || !(note || needsVisit(pointer, handlers, now))) return undefined

  const { zone, counts, leasesDueAt, idsOrAlarmsDueAt, died } = await doChores(
    scope,
    { tx: prefetched, keys: keys.jobs },
    pointer,
    now,
  )
  const admission = new Admission(settings, counts, pointer.buckets, now)
  const share = new Share(pointer, visit, settings.weight ?? 1)
  const isPaused = (type: string): boolean => Boolean(namespace.types.get(type)?.paused)
  const { found, left, yieldsUntil } = await chooseItems({
    settings: context.settings,
    inlineBytes: context.inlineBytes,
    isHandled: context.isHandled,
    zone,
    counts,
    pointer,
    visit,
    share,
    admission,
    isPaused,
    now,
  })
  const items = setAsideDamaged(jobs, found, now)
  const leases = lease(scope, items, context, { formatVersion, tookAll: left.length === 0, now })
  for (const { type, items } of leases) admission.admit(type, items.length)

  const heldUntil = holdsAfter(
    { settings: context.settings, pointer, visit, admission, now },
    yieldsUntil,
  )
  const { backlogged, usage, charge } = share.settle(
    takingOf(items, left, heldUntil, handlers, now),
    now,
  )
  const { waiting, leased } = totalOf(counts)
  const { next, mayCollect, restsLong } = nextPointer(
    pointer,
    {
      left,
      heldUntil,
      backlogged,
      usage,
      wasActive: waiting + leased > 0,
      leasedUntil: leased + leases.length > 0 ? now + leaseDuration : 0,
      leasesDueAt: Math.min(
        leasesDueAt,
        leases.find(({ isCompact }) => !isCompact)?.expiresAt ?? NEVER,
      ),
      idsOrAlarmsDueAt,
      admission,
    },
    minInactive,
    now,
  )
  const isCollected = mayCollect && (await isProvablyEmpty(jobs))
  if (isCollected) topLevel.deletePointer(tx, keys.name, pointer)
  else topLevel.requeuePointer(tx, keys.name, pointer, next, !restsLong)
  return {
    keys,
    charge,
    items,
    leases,
    died,
    turns: isCollected ? [] : next.turns,
  }
}

/** A pointer that could not be decoded is always due. */
export function needsVisit(
  pointer: Pointer,
  handlers: ReadonlyMap<string, HandlerSpec>,
  now: number,
): boolean {
  return (
    pointer.lastActiveAt === 0 ||
    pointer.turns.some(
      (turn) => isDue(turn, now) && (turn.type === CHORES || handlers.has(turn.type)),
    )
  )
}

function lease(
  { jobs, cluster }: TenantScope,
  items: readonly StoredItem[],
  context: VisitContext,
  { formatVersion, tookAll, now }: { formatVersion: number; tookAll: boolean; now: number },
): BatchLease[] {
  const { handlers, leaseDuration } = context.settings
  return leaseItems(jobs, items, {
    holder: context.holder,
    expiresAt: now + leaseDuration,
    // After a conflict no items are cleared by range, so that producers cannot starve the visit.
    clearByRangeBefore: context.isRetry ? 0 : now - SETTLING_TIME,
    // The first release cannot find an item in a compact lease, to cancel it or to show it.
    allowsCompact: formatVersion >= 2,
    tookAll,
    newLeaseId: () => randomToken(cluster.runtime.random),
    needsOwnLease: (item) => isSuspect(item) || handlers.get(item.type)?.kind === 'transactional',
    reportsStart: isSuspect,
  })
}
