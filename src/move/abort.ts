import { readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import { encodeFence } from '../tenant/fence.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { open, unfinished } from './closing.js'
import { type HeldFence, Hold, type Sighting } from './hold.js'
import { Mover } from './mover.js'
import { sight, tidy } from './tidy.js'

/** It does not wait to see whether the mover lives: one that does is superseded. */
export async function abortTransfer(router: Router, route: TenantRoute): Promise<boolean> {
  const mover = new Mover(router, route, undefined)
  const home = await mover.locate()
  const fence = await home.cluster.db.read((tx) => readFence(tx, home.keys))
  if (fence === undefined) return false
  const found = await mover.acquire(supersede)
  if (!(found instanceof Hold)) {
    // A move that was past undoing may still have left keys behind.
    await tidy(router.clusters, found, [])
    return false
  }
  try {
    if (found.fence.transfer.kind === 'import') await found.clear()
    await open(found)
  } finally {
    found.release()
  }
  await tidy(router.clusters, found.sighting, [])
  return true
}

async function supersede(scope: TenantScope): Promise<HeldFence | Sighting> {
  const { tx, keys, now } = scope
  const previous = await readFence(tx, keys)
  if (previous?.state !== 'closed' || previous.transfer === undefined) return sight(scope)
  if (previous.transfer.kind === 'delete') throw unfinished(scope.name, previous as HeldFence)
  const generation = (previous.generation ?? 0) + 1
  const fence = { ...previous, generation, transfer: { ...previous.transfer, aliveAt: now } }
  tx.set(keys.fence, encodeFence(fence))
  return fence
}
