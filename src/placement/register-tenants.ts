import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { refTo } from '../namespace/cluster-ref.js'
import { readNamespace } from '../namespace/namespace.js'
import type { Transaction } from '../store/store.js'
import { encodeFence } from '../tenant/fence.js'
import type { Cluster, TenantHome } from '../tenant/tenant-scope.js'
import { knownTenants, knowsTenant, readFence, readOrCreateFence } from './directory.js'

/** Adds to the directory the tenants that a cluster got while it stood alone. */
export async function registerTenants(cluster: Cluster, directory: Cluster): Promise<void> {
  for await (const page of knownTenants(cluster)) {
    const fences = await cluster.db.read((tx) =>
      Promise.all(page.map((keys) => readFence(tx, keys))),
    )
    // An export, an import or a deletion gives a tenant a fence, even in a cluster that is alone.
    const own = page.filter((_, index) => fences[index]?.peer === undefined)
    const isAdded = await directory.db.write((tx) =>
      Promise.all(own.map((keys) => addToDirectory(tx, { cluster: directory, keys }, cluster))),
    )
    await cluster.db.write((tx) =>
      Promise.all(
        own.map((keys, index) =>
          isAdded[index]
            ? readOrCreateFence(tx, keys)
            : giveUpName(tx, { cluster, keys }, directory),
        ),
      ),
    )
  }
}

/** False if the directory has another tenant of that name. */
async function addToDirectory(tx: Transaction, entry: TenantHome, home: Cluster): Promise<boolean> {
  const [fence, isKnown] = await Promise.all([readFence(tx, entry.keys), knowsTenant(tx, entry)])
  if (!isKnown) tx.set(entry.keys.fence, encodeFence({ state: 'away', peer: refTo(home) }))
  return !isKnown || (fence?.state === 'away' && fence.peer?.id === home.id)
}

/**
 * Leaves the name to the directory's tenant, and throws unless this cluster's tenant has been
 * deleted. If the join has already ended, there is no clash: the tenant has merely moved since.
 */
async function giveUpName(tx: Transaction, home: TenantHome, directory: Cluster): Promise<void> {
  const { cluster, keys } = home
  const [record, fence, { rows }, hasPointer] = await Promise.all([
    readNamespace(tx, cluster.keys),
    readFence(tx, keys),
    tx.getRange(keys.space.range(), { limit: 2 }),
    cluster.topLevel.hasPointer(tx, keys.name),
  ])
  if (record?.directory?.joining === false || fence?.state === 'away') return
  if (fence?.state !== 'here' || rows.length > 1 || hasPointer)
    throw nameClash(keys.name, cluster, directory)
  tx.set(keys.fence, encodeFence({ state: 'away', peer: refTo(directory) }))
}

function nameClash(tenant: string, one: Cluster, other: Cluster): QuickError {
  return new QuickError(
    'WRONG_CLUSTER',
    `Clusters ${show(one.name)} and ${show(other.name)} cannot be joined, because each has a tenant ${show(tenant)}. Connect to ${show(one.name)} alone, and export and delete that tenant`,
  )
}
