import { hasConcurrencyCap, type TenantSettings } from '../../namespace/settings.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { updateLease } from '../../zone/batch-lease.js'
import type { Outcome } from '../../zone/outcome.js'
import type { FlushResult, PendingLease } from '../shared/source.js'

/** Stores what some leases of one tenant have pending: outcomes, progress and renewals. */
export async function updateLeases(
  scope: TenantScope,
  leases: readonly PendingLease[],
): Promise<FlushResult[]> {
  const { now } = scope
  const [settings, ...flushed] = await Promise.all([
    scope.settings(),
    ...leases.map(async (lease) => {
      const update = lease.pendingUpdate(now)
      return { update, held: await updateLease(scope.jobs, lease.stored, update, now) }
    }),
  ])
  for (const { update, held } of flushed) {
    for (const [position, outcome] of update.outcomes)
      if (needsWake(outcome, settings) && held.has(position)) scope.wake()
  }
  return flushed
}

/**
 * Whether an outcome needs a wake note. A requeued item needs a turn, and items that a concurrency
 * cap holds back get no visit until a note says that a slot is free.
 */
export function needsWake({ kind }: Outcome, settings: TenantSettings): boolean {
  return kind === 'requeue' || hasConcurrencyCap(settings)
}
