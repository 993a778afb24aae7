// External stores keep their pointers and settings beside the directory. No fence shuts their
// producers out, so pointers cannot be carried over safely.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { singleKey } from '../store/keys.js'
import { readInPages, readNames } from '../store/paging.js'
import type { Cluster } from '../tenant/cluster.js'
import { type NamespaceKeys, SECTION } from '../tenant/namespace.js'
import { TopLevelKeys } from '../top-level/top-level-keys.js'

export async function checkExternalStores(cluster: Cluster): Promise<void> {
  for await (const [store, keys] of externalStoresIn(cluster)) {
    const index = new TopLevelKeys(keys.topLevel, 1).section('index')
    const { rows } = await cluster.db.read((tx) => tx.getRange(index, { limit: 1 }))
    if (rows.length === 0) continue
    throw new QuickError(
      'INVALID_ARGUMENT',
      `The directory cannot leave cluster ${show(cluster.name)} while external store ${show(store)} has pointers there. Stop its producers, and keep a consumer running until its items are done and minInactive has passed`,
    )
  }
}

export async function copyExternalSettings(from: Cluster, to: Cluster): Promise<void> {
  for await (const [, keys] of externalStoresIn(from)) {
    for (const range of [singleKey(keys.settings), keys.tenants.range()]) {
      for await (const rows of readInPages(from.db, range, (rows) => rows)) {
        await to.db.write(async (tx) => {
          for (const [key, value] of rows) tx.set(key, value)
        })
      }
    }
  }
}

async function* externalStoresIn({ db, keys }: Cluster): AsyncGenerator<[string, NamespaceKeys]> {
  for await (const stores of readNames(db, keys.space.at(SECTION.external)))
    for (const store of stores) yield [store, keys.external(store)]
}
