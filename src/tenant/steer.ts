import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { freeDanglingId, removeItem } from '../zone/cancel.js'
import { isBeyondRepair, readDead, revive, withFreshAttempts } from '../zone/dead.js'
import { locate } from '../zone/locate.js'
import { announce } from './enqueue.js'
import type { TenantScope } from './tenant-scope.js'

export async function cancelItem(scope: TenantScope, id: string): Promise<boolean> {
  const found = await locate(scope.jobs, id)
  if (found === undefined) return freeDanglingId(scope.jobs, id)
  removeItem(scope.jobs, found)
  // The pointer may be asleep for this item's sake, and would outlive the grace period.
  if (found.where !== 'dead') scope.wake()
  return true
}

export async function retryDeadItem(scope: TenantScope, id: string): Promise<boolean> {
  const item = await readDead(scope.jobs, id)
  if (item === undefined) return false
  if (isBeyondRepair(item)) {
    throw new QuickError(
      'CORRUPT_RECORD',
      `Item ${show(id)} could not be decoded, so it has no payload to run with. Cancel it`,
    )
  }
  const revived = await scope.cluster.features.revive(scope, withFreshAttempts(item, scope.now))
  revive(scope.jobs, revived)
  await announce(scope, [revived])
  return true
}
