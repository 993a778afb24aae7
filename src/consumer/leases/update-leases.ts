import { hasConcurrencyCap, type TenantSettings } from '../../namespace/settings.js'
import { returnsToken, returnTokens } from '../../tenant/limits/return-tokens.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { updateLease } from '../../zone/batch-lease.js'
import type { Outcome } from '../../zone/outcome.js'
import type { FlushResult, PendingLease } from '../shared/source.js'

/** Stores what some leases of one tenant have pending: outcomes, progress and renewals. */
export async function updateLeases(
  scope: TenantScope,
  leases: readonly PendingLease[],
): Promise<FlushResult[]> {
  // In a zone with little else, one read gets the fence and the lease.
  const isSmall = leases.every(({ stored }) => stored.isCompact && stored.tookAll)
  const [reader] = isSmall
    ? await Promise.all([
        scope.enterAndPrefetch('leaseStates'),
        scope.cluster.settings.exact(scope.tx),
      ])
    : []
  const { now } = scope
  const [settings, ...flushed] = await Promise.all([
    scope.settings(),
    ...leases.map(async (lease) => {
      const update = lease.pendingUpdate(now)
      return { update, held: await updateLease(scope.jobs, lease.stored, update, now, reader) }
    }),
  ])
  const unstarted: string[] = []
  for (const [index, { update, held }] of flushed.entries()) {
    for (const [position, outcome] of update.outcomes) {
      if (!held.has(position)) continue
      if (needsWake(outcome, settings)) scope.wake()
      if (returnsToken(outcome)) unstarted.push((leases[index] as PendingLease).stored.type)
    }
  }
  if (unstarted.length > 0) await returnTokens(scope, unstarted)
  return flushed
}

/**
 * Whether an outcome needs a wake note. A requeued item needs a turn, and items that a concurrency
 * cap holds back get no visit until a note says that a slot is free.
 */
export function needsWake({ kind }: Outcome, settings: TenantSettings): boolean {
  return kind === 'requeue' || hasConcurrencyCap(settings)
}
