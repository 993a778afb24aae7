// The directory is the fences in one cluster: a tenant lives there unless its fence says otherwise.
// So a namespace that has always had one cluster needs no entries, and has nothing to migrate.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { readNames } from '../store/paging.js'
import type { Transaction } from '../store/store.js'
import type { Cluster } from '../tenant/cluster.js'
import { decodeFence, encodeFence, type Fence, refTo } from '../tenant/fence.js'
import { LOCAL } from '../tenant/local.js'
import { readNamespace } from '../tenant/namespace.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { TenantHome } from '../tenant/tenant-scope.js'

const HERE: Fence = { state: 'here' }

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
    // After a handover, the old holder's word would be heard by nobody.
    const holder = record?.directory?.holder.id ?? directory.id
    if (isKnown || holder !== directory.id) return
    tx.set(
      keys.fence,
      encodeFence(home === directory ? HERE : { state: 'away', peer: refTo(home) }),
    )
  })
}

/**
 * The second half of registering, which anyone may do who has been sent here by a fence. Fences
 * are never removed, so a cluster without one has never held the tenant.
 */
export async function settle({ cluster, keys }: TenantHome): Promise<void> {
  await cluster.db.write((tx) => fenceOrSettle(tx, keys))
}

/** The tenant's fence. One that has none is given one that says it is here. */
export async function fenceOrSettle(tx: Transaction, keys: TenantKeys): Promise<Fence> {
  const fence = await readFence(tx, keys)
  if (fence === undefined) tx.set(keys.fence, encodeFence(HERE))
  return fence ?? HERE
}

/** Enters in the directory the tenants that a cluster got while it stood alone. */
export async function enrolTenants(cluster: Cluster, directory: Cluster): Promise<void> {
  for await (const page of knownTenants(cluster)) {
    const fences = await cluster.db.read((tx) =>
      Promise.all(page.map((keys) => readFence(tx, keys))),
    )
    // An export, an import or a deletion gives a tenant a fence, even in a cluster that is alone.
    const own = page.filter((_, index) => fences[index]?.peer === undefined)
    const isEntered = await directory.db.write((tx) =>
      Promise.all(own.map((keys) => enter(tx, { cluster: directory, keys }, cluster))),
    )
    await cluster.db.write((tx) =>
      Promise.all(
        own.map((keys, index) =>
          isEntered[index] ? fenceOrSettle(tx, keys) : giveUpName(tx, { cluster, keys }, directory),
        ),
      ),
    )
  }
}

/** False if the directory has another tenant of that name. */
async function enter(tx: Transaction, entry: TenantHome, home: Cluster): Promise<boolean> {
  const [fence, isKnown] = await Promise.all([readFence(tx, entry.keys), knowsTenant(tx, entry)])
  if (!isKnown) tx.set(entry.keys.fence, encodeFence({ state: 'away', peer: refTo(home) }))
  return !isKnown || (fence?.state === 'away' && fence.peer?.id === home.id)
}

/** Only a tenant that has been deleted can. If the join is over, the tenant has merely moved since. */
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
    throw inBoth(keys.name, cluster, directory)
  tx.set(keys.fence, encodeFence({ state: 'away', peer: refTo(directory) }))
}

function inBoth(tenant: string, one: Cluster, other: Cluster): QuickError {
  return new QuickError(
    'WRONG_CLUSTER',
    `Clusters ${show(one.name)} and ${show(other.name)} cannot be joined, because each has a tenant ${show(tenant)}. Connect to ${show(one.name)} alone, and export and delete that tenant`,
  )
}
