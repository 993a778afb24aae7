import type { Router } from '../placement/router.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { hasContents, measure } from './contents.js'
import { Mover } from './mover.js'
import type { Transferred } from './progress.js'

/** What a deletion would remove now. */
export async function measureTenant(router: Router, route: TenantRoute): Promise<Transferred> {
  return measure(await new Mover(router, route, undefined).locate())
}

export async function isEmptyTenant(router: Router, route: TenantRoute): Promise<boolean> {
  const { cluster, keys } = await new Mover(router, route, undefined).locate()
  return !(await cluster.db.read((tx) => hasContents(tx, keys)))
}
