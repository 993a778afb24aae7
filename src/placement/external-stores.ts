// External stores keep their pointers and settings beside the directory, and do not follow it.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import type { NamespaceKeys } from '../namespace/namespace-keys.js'
import type { Subspace } from '../store/keys.js'
import { readNames } from '../store/paging.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { TopLevelKeys } from '../top-level/top-level-keys.js'

/** Throws if an external store has pointers in the cluster. `what` begins the error's message. */
export async function refuseExternalPointers(cluster: Cluster, what: string): Promise<void> {
  for await (const [store, keys] of externalStoresIn(cluster)) {
    const { rows } = await cluster.db.read((tx) =>
      tx.getRange(pointerIndexOf(keys).range(), { limit: 1 }),
    )
    if (rows.length === 0) continue
    throw new QuickError(
      'INVALID_ARGUMENT',
      `${what} while external store ${show(store)} has pointers there. Stop its producers, and keep a consumer running until its items are done and minInactive has passed`,
    )
  }
}

/** The index is the same whatever the number of shards. */
export function pointerIndexOf({ topLevel }: NamespaceKeys): Subspace {
  return new TopLevelKeys(topLevel, 1).index
}

export async function* externalStoresIn({
  db,
  keys,
}: Cluster): AsyncGenerator<[string, NamespaceKeys]> {
  for await (const stores of readNames(db, keys.externalStores))
    for (const store of stores) yield [store, keys.external(store)]
}
