// A handover moves the directory to another cluster. The old holder gives the directory up before
// the new holder takes it over, so the two never both accept a new tenant. In between, calls for a
// tenant that has no fence wait.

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
import { knownTenants, knowsTenant, readOrCreateFence } from '../placement/directory.js'
import { missingCluster } from '../placement/missing-cluster.js'
import type { Router } from '../placement/router.js'
import { STORE_LIMITS } from '../store/limits.js'
import type { Transaction } from '../store/store.js'
import { encodeFence, type Fence } from '../tenant/fence.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { checkExternalStores, copyExternalStores } from './handover-external-stores.js'

/**
 * How long a producer may still act on the old namespace record. It caches the record for a second,
 * and may have read it in a transaction that was about to grow too old.
 */
const PROPAGATION_DELAY = FRESH_FOR + STORE_LIMITS.transactionAge

/**
 * Finishes any interrupted handover. Throws, before any tenant has moved, if external stores would
 * prevent a handover to `target`.
 */
export async function prepareHandover(router: Router, target: Cluster): Promise<void> {
  const holder = await currentHolder(router)
  if (holder !== target) await checkExternalStores(holder)
}

export async function handOver(router: Router, target: Cluster): Promise<void> {
  const holder = await currentHolder(router)
  if (holder !== target) await giveUpDirectory(holder, await directoryIn(holder), target)
  if ((await currentHolder(router)) !== target) throw changedMeanwhile()
  const directory = await directoryIn(target)
  await router.clusters.each((cluster) =>
    cluster.db.write((tx) => storeDirectoryRecord(tx, cluster, directory)),
  )
}

/**
 * The directory's holder. If the old holder has given the directory up, this first completes the
 * takeover.
 */
async function currentHolder(router: Router): Promise<Cluster> {
  const { clusters } = router
  router.forgetDirectory()
  const holder = await router.directory()
  const own = await directoryIn(holder)
  if (own.holder.id !== holder.id)
    await takeOverDirectory(holder, await oldHolderOf(own, clusters), clusters.closed)
  return holder
}

async function giveUpDirectory(
  holder: Cluster,
  directory: DirectoryRecord,
  newHolder: Cluster,
): Promise<void> {
  // If this process dies, the copy of the record in the new holder leads to the old holder.
  await newHolder.db.write((tx) => storeDirectoryRecord(tx, newHolder, directory))
  await checkExternalStores(holder)
  if (directory.holder.id !== holder.id) throw changedMeanwhile()
  const next = { ...directory, holder: refTo(newHolder), epoch: directory.epoch + 1 }
  await holder.db.write((tx) => storeDirectoryRecord(tx, holder, next))
  holder.settings.forgetRecent()
}

async function takeOverDirectory(
  newHolder: Cluster,
  oldHolder: Cluster,
  closed: AbortSignal,
): Promise<void> {
  const directory = await directoryIn(oldHolder)
  if (directory.holder.id !== newHolder.id) throw changedMeanwhile()
  await sleep(newHolder.runtime.clock, PROPAGATION_DELAY, closed)
  // Any transaction that began before now, and found no fence, fails and looks again.
  const { tenants, space } = oldHolder.keys
  await oldHolder.db.write(async (tx) => {
    for (const range of [tenants.range(), space.range(SECTION.external)]) tx.addWriteConflict(range)
  })
  await copyDirectory(oldHolder, newHolder)
  await copyExternalStores(oldHolder, newHolder)
  await newHolder.db.write((tx) => storeDirectoryRecord(tx, newHolder, directory))
  newHolder.settings.forgetRecent()
}

/** Gives the new holder a forwarding fence for each tenant that it does not know. */
async function copyDirectory(from: Cluster, newHolder: Cluster): Promise<void> {
  for await (const page of knownTenants(from)) {
    const fences = await from.db.write((tx) =>
      Promise.all(page.map((keys) => readOrCreateFence(tx, keys))),
    )
    await newHolder.db.write((tx) =>
      Promise.all(
        page.map(async (keys, index) => {
          const fence = fences[index] as Fence
          const peer = fence.state === 'away' ? fence.peer : refTo(from)
          if (peer?.id === newHolder.id || (await knowsTenant(tx, { cluster: newHolder, keys })))
            return
          tx.set(keys.fence, encodeFence({ state: 'away', peer }))
        }),
      ),
    )
  }
}

/** An older record never replaces a newer. */
async function storeDirectoryRecord(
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

async function oldHolderOf({ holder }: DirectoryRecord, clusters: ClusterSet): Promise<Cluster> {
  const cluster = await clusters.find(holder)
  if (cluster) return cluster
  throw missingCluster(holder, 'was handing the directory over')
}

function changedMeanwhile(): QuickError {
  return new QuickError(
    'TENANT_MOVING',
    'The directory was not handed over, because a cluster is still joining, or another handover is under way. Move all tenants again',
  )
}
