// External stores keep their pointers and settings beside the directory. Their producers and
// consumers do not follow a handover, so a handover is refused while an external store has
// pointers.

import { show } from '../base/show.js'
import { EXTERNAL_FORMAT_VERSION } from '../namespace/namespace.js'
import {
  externalStoresIn,
  pointerIndexOf,
  refuseExternalPointers,
} from '../placement/external-stores.js'
import { singleKey } from '../store/keys.js'
import { readInPages, readNames } from '../store/paging.js'
import { announce } from '../tenant/enqueue/enqueue.js'
import { openCluster } from '../tenant/open-cluster.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { writeTenants } from '../tenant/transactions.js'
import { CHORES } from '../top-level/turn.js'

export function checkExternalStores(cluster: Cluster): Promise<void> {
  return refuseExternalPointers(cluster, `The directory cannot leave cluster ${show(cluster.name)}`)
}

/** Copies the settings, and any pointer that was created just as the handover began. */
export async function copyExternalStores(from: Cluster, to: Cluster): Promise<void> {
  for await (const [name, keys] of externalStoresIn(from)) {
    for (const range of [singleKey(keys.settings), keys.tenants.range()]) {
      for await (const rows of readInPages(from.db, range, (rows) => rows)) {
        await to.db.write(async (tx) => {
          for (const [key, value] of rows) tx.set(key, value)
        })
      }
    }
    const nested = await openCluster(
      to.db,
      { name, keys, create: true, shards: undefined, formatVersion: EXTERNAL_FORMAT_VERSION },
      to,
    )
    for await (const tenants of readNames(from.db, pointerIndexOf(keys))) {
      const due = [{ type: CHORES, vestsAt: to.runtime.clock.now() }]
      const requests = tenants.map((tenant) => ({ keys: new TenantKeys(keys.tenants, tenant) }))
      await writeTenants(nested, requests, (scope) => announce(scope, due).then(() => []))
    }
  }
}
