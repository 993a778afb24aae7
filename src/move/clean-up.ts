import { refTo } from '../namespace/cluster-ref.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import { readFence } from '../placement/directory.js'
import { encodeFence } from '../tenant/fence.js'
import type { Cluster, TenantHome, TenantScope } from '../tenant/tenant-scope.js'
import {
  type HeldFence,
  type TenantLocation,
  TransferLock,
  unlessSuperseded,
} from './transfer-lock.js'

/** Throws `Fenced` unless the tenant is open in the scope's cluster. */
export async function readLocation(scope: TenantScope): Promise<TenantLocation> {
  const { tx, cluster, keys } = scope
  const [fence] = await Promise.all([readFence(tx, keys), scope.enter()])
  return { cluster, keys, generation: fence?.generation ?? 0 }
}

/**
 * After a move has been finished or undone: points the other clusters' fences at the tenant's home,
 * and removes the keys that the tenant left there. Clusters that are not `required` may be down.
 */
export async function cleanUpOtherClusters(
  clusters: ClusterSet,
  { cluster: home, keys, generation }: TenantLocation,
  required: readonly Cluster[],
): Promise<void> {
  const forward = { state: 'away', peer: refTo(home), generation } as const
  const redirectIn = async (name: string): Promise<TransferLock | undefined> =>
    name === home.name ? undefined : redirect({ cluster: await clusters.open(name), keys }, forward)
  const isRequired = (name: string): boolean =>
    name !== home.name && required.some((cluster) => cluster.name === name)
  const locks = await Promise.all([
    Promise.all(clusters.names.filter(isRequired).map(redirectIn)),
    clusters.gather(
      clusters.names.filter((name) => !isRequired(name)),
      redirectIn,
    ),
  ])
  for (const lock of locks.flat()) {
    await lock
      ?.clear()
      .then(() => lock.end((tx) => tx.set(keys.fence, encodeFence(forward))))
      .catch(unlessSuperseded)
  }
}

/**
 * Writes `forward`, unless the stored fence is newer. Returns a lock if there are keys left to
 * remove.
 */
function redirect(
  home: TenantHome,
  forward: Omit<HeldFence, 'transfer'>,
): Promise<TransferLock | undefined> {
  const { cluster, keys } = home
  return cluster.db.write(async (tx) => {
    const previous = await readFence(tx, keys)
    if (previous?.state !== 'away' || (previous.generation ?? 0) > forward.generation)
      return undefined
    const aliveAt = cluster.runtime.clock.now()
    const transfer = previous.transfer && { ...previous.transfer, isArriving: false, aliveAt }
    tx.set(keys.fence, encodeFence({ ...forward, transfer }))
    return transfer && new TransferLock(home, { ...forward, transfer })
  })
}
