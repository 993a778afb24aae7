// External stores keep their pointers and settings beside the directory. Their producers and
// consumers do not follow a handover, so it is refused while they have work.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { type Subspace, singleKey } from '../store/keys.js'
import { readInPages, readNames } from '../store/paging.js'
import type { Cluster } from '../tenant/cluster.js'
import { openCluster } from '../tenant/cluster.js'
import { announce } from '../tenant/enqueue.js'
import { type NamespaceKeys, SECTION } from '../tenant/namespace.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import { writeTenants } from '../tenant/tenant-scope.js'
import { CHORES } from '../top-level/pointer.js'
import { TopLevelKeys } from '../top-level/top-level-keys.js'

export async function checkExternalStores(cluster: Cluster): Promise<void> {
  for await (const [store, keys] of externalStoresIn(cluster)) {
    const index = pointerIndexOf(keys).range()
    const { rows } = await cluster.db.read((tx) => tx.getRange(index, { limit: 1 }))
    if (rows.length === 0) continue
    throw new QuickError(
      'INVALID_ARGUMENT',
      `The directory cannot leave cluster ${show(cluster.name)} while external store ${show(store)} has pointers there. Stop its producers, and keep a consumer running until its items are done and minInactive has passed`,
    )
  }
}

/** Carries the settings, and any pointer that was created just as the handover began. */
export async function copyExternalStores(from: Cluster, to: Cluster): Promise<void> {
  for await (const [name, keys] of externalStoresIn(from)) {
    for (const range of [singleKey(keys.settings), keys.tenants.range()]) {
      for await (const rows of readInPages(from.db, range, (rows) => rows)) {
        await to.db.write(async (tx) => {
          for (const [key, value] of rows) tx.set(key, value)
        })
      }
    }
    const nested = await openCluster(to.db, { name, keys, create: true, shards: undefined }, to)
    for await (const tenants of readNames(from.db, pointerIndexOf(keys))) {
      const due = [{ type: CHORES, vestsAt: to.runtime.clock.now() }]
      const requests = tenants.map((tenant) => ({ keys: new TenantKeys(keys.tenants, tenant) }))
      await writeTenants(nested, requests, (scope) => announce(scope, due).then(() => []))
    }
  }
}

/** The index is the same whatever the number of shards. */
function pointerIndexOf({ topLevel }: NamespaceKeys): Subspace {
  return new TopLevelKeys(topLevel, 1).index
}

async function* externalStoresIn({ db, keys }: Cluster): AsyncGenerator<[string, NamespaceKeys]> {
  for await (const stores of readNames(db, keys.space.at(SECTION.external)))
    for (const store of stores) yield [store, keys.external(store)]
}
