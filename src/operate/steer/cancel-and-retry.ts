import { QuickError } from '../../base/errors.js'
import { show } from '../../base/show.js'
import { announce } from '../../tenant/enqueue/enqueue.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { freeDanglingId, removeItem } from '../../zone/cancel.js'
import { isBeyondRepair, revive, withFreshAttempts } from '../../zone/dead.js'
import type { Item } from '../../zone/item.js'
import { type Located, locate } from '../../zone/locate.js'
import { putItem, vestingAt } from '../../zone/order.js'
import { waitingState } from '../inspect/item-info.js'

export async function cancelItem(scope: TenantScope, id: string): Promise<boolean> {
  const found = await locate(scope.jobs, id)
  if (found === undefined) return freeDanglingId(scope.jobs, id)
  removeItem(scope.jobs, found)
  // The pointer may be asleep for this item's sake, and would outlive the grace period.
  if (found.where !== 'dead') scope.wake()
  return true
}

/** Whether there was a dead or a delayed item, which is now ready. */
export async function retryItem(scope: TenantScope, id: string): Promise<boolean> {
  const found = await locate(scope.jobs, id)
  if (found === undefined) return false
  if (found.where === 'dead' && isBeyondRepair(found.item)) {
    throw new QuickError(
      'CORRUPT_RECORD',
      `Item ${show(id)} could not be decoded, so it has no payload to run with. Cancel it`,
    )
  }
  return (await retryItems(scope, [found])) === 1
}

/** Whether a retry would change the item. One that waits for its turn or for a signal is left. */
export function canRetry({ cluster }: TenantScope, found: Located, now: number): boolean {
  if (found.where === 'dead') return !isBeyondRepair(found.item)
  const { item } = found
  return (
    found.where === 'order' &&
    waitingState(item.vestsAt, now) === 'delayed' &&
    !item.damage &&
    !cluster.features.suspension(item)?.awaitsEvent
  )
}

/** Says how many it retried. The items must have been read with a conflict. */
export async function retryItems(scope: TenantScope, found: readonly Located[]): Promise<number> {
  const { now, jobs, cluster } = scope
  const retried: Item[] = []
  // One at a time, since those of an ordering key each join the end of its line.
  for (const each of found.filter((each) => canRetry(scope, each, now))) {
    if (each.where === 'dead') {
      const revived = await cluster.features.revive(scope, withFreshAttempts(each.item, now))
      revive(jobs, revived)
      retried.push(revived)
    } else {
      const hastened = vestingAt(each.item, now)
      scope.tx.clear(each.item.key)
      putItem(jobs, hastened)
      retried.push(hastened)
    }
  }
  if (retried.length > 0) await announce(scope, retried)
  return retried.length
}
