import { refTo } from '../namespace/cluster-ref.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import { readFence } from '../placement/directory.js'
import { encodeFence } from '../tenant/fence.js'
import type { Cluster, TenantHome, TenantScope } from '../tenant/tenant-scope.js'
import { type HeldFence, Hold, type Sighting, unlessSuperseded } from './hold.js'

/** Passes the fence of a tenant that is open. */
export async function sight(scope: TenantScope): Promise<Sighting> {
  const { tx, cluster, keys } = scope
  const [fence] = await Promise.all([readFence(tx, keys), scope.enter()])
  return { cluster, keys, generation: fence?.generation ?? 0 }
}

/**
 * After a move has ended either way: points the other clusters' fences at the tenant's home, and
 * removes what it has left in them. Those that are not `required` may be down.
 */
export async function tidy(
  clusters: ClusterSet,
  { cluster: home, keys, generation }: Sighting,
  required: readonly Cluster[],
): Promise<void> {
  const forward = { state: 'away', peer: refTo(home), generation } as const
  const redirectIn = async (name: string): Promise<Hold | undefined> =>
    name === home.name ? undefined : redirect({ cluster: await clusters.open(name), keys }, forward)
  const isRequired = (name: string): boolean =>
    name !== home.name && required.some((cluster) => cluster.name === name)
  const holds = await Promise.all([
    Promise.all(clusters.names.filter(isRequired).map(redirectIn)),
    clusters.gather(
      clusters.names.filter((name) => !isRequired(name)),
      redirectIn,
    ),
  ])
  for (const hold of holds.flat()) {
    await hold
      ?.clear()
      .then(() => hold.end((tx) => tx.set(keys.fence, encodeFence(forward))))
      .catch(unlessSuperseded)
  }
}

/** Leaves a later fence alone. Gives a hold if there are keys left over. */
function redirect(
  home: TenantHome,
  forward: Omit<HeldFence, 'transfer'>,
): Promise<Hold | undefined> {
  const { cluster, keys } = home
  return cluster.db.write(async (tx) => {
    const previous = await readFence(tx, keys)
    if (previous?.state !== 'away' || (previous.generation ?? 0) > forward.generation)
      return undefined
    const aliveAt = cluster.runtime.clock.now()
    const transfer = previous.transfer && { ...previous.transfer, isArriving: false, aliveAt }
    tx.set(keys.fence, encodeFence({ ...forward, transfer }))
    return transfer && new Hold(home, { ...forward, transfer })
  })
}
