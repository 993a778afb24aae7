import { Totals } from '../../base/collections.js'
import { singleKey } from '../../store/keys.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { removeItem } from '../../zone/cancel.js'
import { addCounts } from '../../zone/counts.js'
import { readDead } from '../../zone/dead.js'
import type { StoredItem } from '../../zone/item.js'
import type { LeasedItem, LeaseState } from '../../zone/lease-record.js'
import type { Located } from '../../zone/locate.js'
import { clearIdAndChunks, takeItem, takeRuns } from '../../zone/order.js'
import type { Zone } from '../../zone/zone.js'

/**
 * Adds a read conflict on an item that was found by a snapshot read. Call it before changing the
 * item.
 */
export function addConflict({ tx, keys }: Zone, found: Located): void {
  if (found.where === 'lease') tx.addReadConflict(singleKey(keys.leaseState(found.lease)))
  else
    tx.addReadConflict(
      singleKey(found.where === 'dead' ? keys.dead(found.item.id) : found.item.key),
    )
}

/** Cancels the items of one page from `scanItems`. */
export async function removeItems(
  scope: TenantScope,
  found: readonly Located[],
  canClearRange: boolean,
): Promise<void> {
  const zone = scope.jobs
  const waiting = found.flatMap((each) => (each.where === 'order' ? each.item : []))
  if (waiting.length > 0) removeWaiting(zone, waiting, canClearRange)
  else for (const each of found) addConflict(zone, each)
  removeLeased(
    zone,
    found.filter((each) => each.where === 'lease'),
  )
  for (const { item } of found.filter((each) => each.where === 'dead')) {
    // A record that cannot be decoded does not say which type it is counted under.
    const dead = item.diedAt === 0 ? await readDead(zone, item.id) : item
    if (dead) removeItem(zone, { where: 'dead', item: dead })
  }
  // The pointer may not be due until these items vest, and would then outlive the grace period.
  if (found.some(({ where }) => where !== 'dead')) scope.wake()
}

/**
 * Clears the items by range if it can. Items without traits concern no feature, so they share one
 * update of their type's counts.
 */
function removeWaiting(zone: Zone, items: readonly StoredItem[], canClearRange: boolean): void {
  if (canClearRange && !items.some(({ damage }) => damage)) takeRuns(zone, items)
  else for (const item of items) takeItem(zone, item)
  const plain = new Totals<string>()
  for (const item of items) {
    if (item.record.traits || item.damage) {
      removeItem(zone, { where: 'order', item })
    } else {
      clearIdAndChunks(zone, item)
      plain.add(item.type, 1)
    }
  }
  // Adding zero would recreate a counts key that has just been cleared.
  for (const type of new Set(items.map(({ type }) => type)))
    if (plain.of(type) > 0) addCounts(zone, type, { waiting: -plain.of(type) })
}

/**
 * Each removal rewrites the lease's state, so it must start from the state that the previous
 * removal wrote.
 */
function removeLeased(zone: Zone, found: readonly LeasedItem[]): void {
  const states = new Map<string, LeaseState>()
  for (const each of found) {
    const state = states.get(each.lease.id) ?? each.state
    removeItem(zone, { ...each, where: 'lease', state })
    states.set(each.lease.id, {
      ...state,
      open: state.open.filter((position) => position !== each.position),
    })
  }
}
