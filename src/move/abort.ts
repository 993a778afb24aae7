import { readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import { encodeFence } from '../tenant/fence.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { cleanUpOtherClusters, readLocation } from './clean-up.js'
import { openFence, unfinishedTransfer } from './close-and-open.js'
import { Mover } from './mover.js'
import { type HeldFence, type TenantLocation, TransferLock } from './transfer-lock.js'

/**
 * Undoes the tenant's transfer without waiting to see whether its mover is alive: a live mover is
 * superseded.
 */
export async function abortTransfer(router: Router, route: TenantRoute): Promise<boolean> {
  const mover = new Mover(router, route, undefined)
  const home = await mover.locate()
  const fence = await home.cluster.db.read((tx) => readFence(tx, home.keys))
  if (fence === undefined) return false
  const found = await mover.acquire(supersede)
  if (!(found instanceof TransferLock)) {
    // A move that has already committed may still have left keys in the old cluster.
    await cleanUpOtherClusters(router.clusters, found, [])
    return false
  }
  try {
    if (found.fence.transfer.kind === 'import') await found.clear()
    await openFence(found)
  } finally {
    found.release()
  }
  await cleanUpOtherClusters(router.clusters, found.location, [])
  return true
}

async function supersede(scope: TenantScope): Promise<HeldFence | TenantLocation> {
  const { tx, keys, now } = scope
  const previous = await readFence(tx, keys)
  if (previous?.state !== 'closed' || previous.transfer === undefined) return readLocation(scope)
  if (previous.transfer.kind === 'delete')
    throw unfinishedTransfer(scope.name, previous as HeldFence)
  const generation = (previous.generation ?? 0) + 1
  const fence = { ...previous, generation, transfer: { ...previous.transfer, aliveAt: now } }
  tx.set(keys.fence, encodeFence(fence))
  return fence
}
