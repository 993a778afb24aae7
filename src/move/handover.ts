// The old holder of the directory resigns before the new one takes office, so the two never both
// accept a new tenant. In between, calls for a tenant that has no fence wait.

import { sleep } from '../base/clock.js'
import { QuickError } from '../base/errors.js'
import { refTo } from '../namespace/cluster-ref.js'
import {
  type DirectoryRecord,
  type NamespaceRecord,
  readNamespace,
  writeNamespace,
} from '../namespace/namespace.js'
import { SECTION } from '../namespace/namespace-keys.js'
import { FRESH_FOR } from '../namespace/settings-reader.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import { fenceOrSettle, knownTenants, knowsTenant } from '../placement/directory.js'
import { lacks } from '../placement/missing-cluster.js'
import type { Router } from '../placement/router.js'
import { STORE_LIMITS } from '../store/limits.js'
import type { Transaction } from '../store/store.js'
import { encodeFence, type Fence } from '../tenant/fence.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { checkExternalStores, copyExternalStores } from './external-section.js'

/**
 * A producer trusts what it has read of the namespace for a second, and may have read it in a
 * transaction that was about to grow too old.
 */
const NEWS_SPREADS_IN = FRESH_FOR + STORE_LIMITS.transactionAge

/** Finishes a handover that was interrupted. It fails, before any tenant has moved, if the next would. */
export async function prepareHandover(router: Router, target: Cluster): Promise<void> {
  const holder = await holderInOffice(router)
  if (holder !== target) await checkExternalStores(holder)
}

export async function handOver(router: Router, target: Cluster): Promise<void> {
  const holder = await holderInOffice(router)
  if (holder !== target) await resign(holder, await directoryIn(holder), target)
  if ((await holderInOffice(router)) !== target) throw changedMeanwhile()
  const directory = await directoryIn(target)
  await router.clusters.each((cluster) => cluster.db.write((tx) => record(tx, cluster, directory)))
}

async function holderInOffice(router: Router): Promise<Cluster> {
  const { clusters } = router
  router.forgetDirectory()
  const holder = await router.directory()
  const own = await directoryIn(holder)
  if (own.holder.id !== holder.id)
    await takeOffice(holder, await predecessorOf(own, clusters), clusters.closed)
  return holder
}

async function resign(holder: Cluster, directory: DirectoryRecord, heir: Cluster): Promise<void> {
  // The heir's copy is how its predecessor is found, if this process dies.
  await heir.db.write((tx) => record(tx, heir, directory))
  await checkExternalStores(holder)
  if (directory.holder.id !== holder.id) throw changedMeanwhile()
  const next = { ...directory, holder: refTo(heir), epoch: directory.epoch + 1 }
  await holder.db.write((tx) => record(tx, holder, next))
  holder.settings.forgetRecent()
}

async function takeOffice(heir: Cluster, predecessor: Cluster, closed: AbortSignal): Promise<void> {
  const directory = await directoryIn(predecessor)
  if (directory.holder.id !== heir.id) throw changedMeanwhile()
  await sleep(heir.runtime.clock, NEWS_SPREADS_IN, closed)
  // Any transaction that began before now, and found no fence, fails and looks again.
  const { tenants, space } = predecessor.keys
  await predecessor.db.write(async (tx) => {
    for (const range of [tenants.range(), space.range(SECTION.external)]) tx.addWriteConflict(range)
  })
  await copyDirectory(predecessor, heir)
  await copyExternalStores(predecessor, heir)
  await heir.db.write((tx) => record(tx, heir, directory))
  heir.settings.forgetRecent()
}

/** Gives the heir a forwarding fence for each tenant that it has not heard of. */
async function copyDirectory(from: Cluster, heir: Cluster): Promise<void> {
  for await (const page of knownTenants(from)) {
    const fences = await from.db.write((tx) =>
      Promise.all(page.map((keys) => fenceOrSettle(tx, keys))),
    )
    await heir.db.write((tx) =>
      Promise.all(
        page.map(async (keys, index) => {
          const fence = fences[index] as Fence
          const peer = fence.state === 'away' ? fence.peer : refTo(from)
          if (peer?.id === heir.id || (await knowsTenant(tx, { cluster: heir, keys }))) return
          tx.set(keys.fence, encodeFence({ state: 'away', peer }))
        }),
      ),
    )
  }
}

/** An older record never replaces a newer. */
async function record(
  tx: Transaction,
  { keys }: Cluster,
  directory: DirectoryRecord,
): Promise<void> {
  const namespace = (await readNamespace(tx, keys)) as NamespaceRecord
  if (namespace.directory === undefined || namespace.directory.joining) throw changedMeanwhile()
  if (namespace.directory.epoch < directory.epoch)
    writeNamespace(tx, keys, { ...namespace, directory })
}

async function directoryIn({ db, keys }: Cluster): Promise<DirectoryRecord> {
  const directory = (await db.read((tx) => readNamespace(tx, keys)))?.directory
  if (directory === undefined || directory.joining) throw changedMeanwhile()
  return directory
}

async function predecessorOf({ holder }: DirectoryRecord, clusters: ClusterSet): Promise<Cluster> {
  const cluster = await clusters.find(holder)
  if (cluster) return cluster
  throw lacks(holder, 'was handing the directory over')
}

function changedMeanwhile(): QuickError {
  return new QuickError(
    'TENANT_MOVING',
    'The directory was not handed over, because a cluster is still joining, or another handover is under way. Move all tenants again',
  )
}
