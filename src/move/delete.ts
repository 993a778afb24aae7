import { knowsTenant } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { cleanUpOtherClusters } from './clean-up.js'
import { closeFence, openFence } from './close-and-open.js'
import { Mover } from './mover.js'
import { NOTHING, type TransferOptions, type Transferred } from './progress.js'

/** Removes the tenant's contents. The fence stays, and so does the tenant's placement. */
export async function deleteTenant(
  router: Router,
  route: TenantRoute,
  options?: TransferOptions,
): Promise<Transferred> {
  const mover = new Mover(router, route, options)
  const home = await mover.locate()
  if (!(await home.cluster.db.read((tx) => knowsTenant(tx, home)))) return NOTHING
  await mover.estimate(home)
  const faults: unknown[] = []
  const lock = await mover.acquire((scope) => closeFence(scope, { kind: 'delete' }))
  try {
    lock.progress = NOTHING
    await lock.clear((cleared) => {
      lock.progress = cleared
      try {
        mover.report(cleared)
      } catch (error) {
        // Half a deletion cannot be undone, so an error of `onProgress` is thrown only at the end.
        faults.push(error)
      }
    })
    await openFence(lock, [])
  } finally {
    lock.release()
  }
  await cleanUpOtherClusters(router.clusters, lock.location, [])
  if (faults.length > 0) throw faults[0]
  return lock.progress
}
