// The directory is the fences in the cluster that holds it: a tenant that lives elsewhere has an
// `away` fence there, which names its cluster.

import { refTo } from '../namespace/cluster-ref.js'
import { LOCAL } from '../namespace/local-zone.js'
import { readNamespace } from '../namespace/namespace.js'
import { readNames } from '../store/paging.js'
import type { Transaction } from '../store/store.js'
import { decodeFence, encodeFence, type Fence } from '../tenant/fence.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster, TenantHome } from '../tenant/tenant-scope.js'

export const HERE: Fence = { state: 'here' }

/** Chooses a new tenant's cluster. Undefined leaves it in the directory's. */
export type ChooseCluster = (tenant: string) => string | undefined | Promise<string | undefined>

export async function readFence(tx: Transaction, keys: TenantKeys): Promise<Fence | undefined> {
  const stored = await tx.get(keys.fence)
  return stored && decodeFence(stored)
}

/** Whether the cluster has a fence for the tenant, any of its keys, or a pointer that producers trust. */
export async function knowsTenant(
  tx: Transaction,
  { cluster, keys }: TenantHome,
): Promise<boolean> {
  const [{ rows }, hasPointer] = await Promise.all([
    tx.getRange(keys.space.range(), { limit: 1 }),
    cluster.topLevel.hasPointer(tx, keys.name),
  ])
  return rows.length > 0 || hasPointer
}

/** The tenants that `knowsTenant` finds, a page at a time. Some may come twice. */
export async function* knownTenants({ db, keys, topLevel }: Cluster): AsyncGenerator<TenantKeys[]> {
  for (const space of [keys.tenants, topLevel.keys.index]) {
    for await (const names of readNames(db, space))
      yield names.filter((name) => name !== LOCAL).map((name) => new TenantKeys(keys.tenants, name))
  }
}

/** Records a new tenant's home, unless another process has got there first. */
export async function register(directory: Cluster, keys: TenantKeys, home: Cluster): Promise<void> {
  await directory.db.write(async (tx) => {
    const [isKnown, record] = await Promise.all([
      knowsTenant(tx, { cluster: directory, keys }),
      readNamespace(tx, directory.keys),
    ])
    // After a handover, no process would read a fence written in the old holder.
    const holder = record?.directory?.holder.id ?? directory.id
    if (isKnown || holder !== directory.id) return
    tx.set(
      keys.fence,
      encodeFence(home === directory ? HERE : { state: 'away', peer: refTo(home) }),
    )
  })
}

/**
 * The second half of `register`: writes the `here` fence in the tenant's home. Any process that a
 * fence has sent there may do this. Fences are never removed, so a cluster without a fence has
 * never held the tenant.
 */
export async function confirmHome({ cluster, keys }: TenantHome): Promise<void> {
  await cluster.db.write((tx) => readOrCreateFence(tx, keys))
}

/** Returns the tenant's fence, after writing a `here` fence if it has none. */
export async function readOrCreateFence(tx: Transaction, keys: TenantKeys): Promise<Fence> {
  const fence = await readFence(tx, keys)
  if (fence === undefined) tx.set(keys.fence, encodeFence(HERE))
  return fence ?? HERE
}
