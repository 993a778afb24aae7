import { knowsTenant } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { closeFence, open } from './closing.js'
import { Mover } from './mover.js'
import { NOTHING, type TransferOptions, type Transferred } from './progress.js'
import { tidy } from './tidy.js'

/** The fence stays, and so does the tenant's placement. */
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
  const hold = await mover.acquire((scope) => closeFence(scope, { kind: 'delete' }))
  try {
    hold.progress = NOTHING
    await hold.clear((cleared) => {
      hold.progress = cleared
      try {
        mover.report(cleared)
      } catch (error) {
        // Half a deletion cannot be undone, so it goes on.
        faults.push(error)
      }
    })
    await open(hold, [])
  } finally {
    hold.release()
  }
  await tidy(router.clusters, hold.sighting, [])
  if (faults.length > 0) throw faults[0]
  return hold.progress
}
