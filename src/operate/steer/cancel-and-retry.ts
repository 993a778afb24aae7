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
  // The pointer may not be due until this item vests, and would then outlive the grace period.
  if (found.where !== 'dead') scope.wake()
  return true
}

/** Makes a dead or a delayed item ready. Returns whether there was such an item. */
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

/**
 * Whether a retry would change the item. An item that is blocked, or waits for a signal, is not
 * retried.
 */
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

/** Returns how many items it retried. The caller must have a read conflict on each of them. */
export async function retryItems(scope: TenantScope, found: readonly Located[]): Promise<number> {
  const { now, jobs, cluster } = scope
  const retried: Item[] = []
  // One at a time, since each item with an ordering key joins the end of that key's line.
  for (const each of found.filter((each) => canRetry(scope, each, now))) {
    if (each.where === 'dead') {
      const revived = await cluster.features.revive(scope, withFreshAttempts(each.item, now))
      revive(jobs, revived)
      retried.push(revived)
    } else {
      const vested = vestingAt(each.item, now)
      scope.tx.clear(each.item.key)
      putItem(jobs, vested)
      retried.push(vested)
    }
  }
  if (retried.length > 0) await announce(scope, retried)
  return retried.length
}
