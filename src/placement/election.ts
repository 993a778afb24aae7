// Which cluster holds the directory is decided once, and recorded in every cluster of the namespace.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { type ClusterRef, refTo } from '../namespace/cluster-ref.js'
import { LOCAL } from '../namespace/local-zone.js'
import {
  type DirectoryRecord,
  type NamespaceRecord,
  readNamespace,
  writeNamespace,
} from '../namespace/namespace.js'
import { singleKey } from '../store/keys.js'
import type { KeyRange, Transaction } from '../store/store.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import type { ClusterSet } from './cluster-set.js'
import { refuseExternalPointers } from './external-stores.js'
import { registerTenants } from './register-tenants.js'

interface Member {
  readonly cluster: Cluster
  readonly directory: DirectoryRecord | undefined
  /**
   * Whether the cluster has tenants, or the pointers of an external store. Local work does not
   * count.
   */
  readonly isInUse: boolean
  readonly hasExternalStores: boolean
  readonly hasSettings: boolean
}

/**
 * Makes the clusters that have answered agree on the directory, and returns its holder. The tenants
 * of a cluster that was in use by itself are added to the directory.
 */
export async function joinClusters(clusters: ClusterSet): Promise<ClusterRef> {
  const members = await inspectAll(clusters)
  const directory = latestAmong(members) ?? (await elect(members, clusters))
  const holder = members.find(({ cluster }) => cluster.id === directory.holder.id)?.cluster
  const newcomers = members.filter((member) => member.directory?.joining ?? true)
  // A cluster can join only while the holder answers, since its tenants must be added to the
  // directory. A cluster that stands alone records nothing, so that it can still join a directory
  // elsewhere.
  if (holder && members.length > 1)
    for (const { cluster } of newcomers) await join(cluster, holder, directory)
  return directory.holder
}

/** Leaves out the clusters that do not answer in time. */
function inspectAll(clusters: ClusterSet): Promise<Member[]> {
  return clusters.gather(clusters.opened, (cluster) =>
    cluster.db.read((tx) => inspect(tx, cluster)),
  )
}

async function inspect(tx: Transaction, cluster: Cluster): Promise<Member> {
  const { keys } = cluster
  const [all, local] = [keys.tenants.range(), keys.tenants.range(LOCAL)]
  const hasKeys = async (range: KeyRange): Promise<boolean> =>
    (await tx.getRange(range, { limit: 1 })).rows.length > 0
  const [record, hasSettings, hasExternalStores, ...hasTenants] = await Promise.all([
    readNamespace(tx, keys),
    hasKeys(singleKey(keys.settings)),
    hasKeys(keys.externalStores.range()),
    hasKeys({ begin: all.begin, end: local.begin }),
    hasKeys({ begin: local.end, end: all.end }),
  ])
  const isInUse = hasExternalStores || hasTenants.includes(true)
  return { cluster, directory: record?.directory, isInUse, hasExternalStores, hasSettings }
}

function latestAmong(members: readonly Member[]): DirectoryRecord | undefined {
  const [latest, ...others] = members
    .flatMap(({ cluster, directory }) => (directory ? { ...directory, name: cluster.name } : []))
    .sort((a, b) => b.epoch - a.epoch)
  const conflicting = others.find(({ origin }) => origin !== latest?.origin)
  if (latest && conflicting) throw conflictingDirectories(latest.name, conflicting.name)
  return latest
}

/**
 * Chooses the directory's holder: the first cluster with external stores, whose pointers must lie
 * beside the directory, else the first with tenants, else the first with settings, else the first.
 */
async function elect(members: readonly Member[], clusters: ClusterSet): Promise<DirectoryRecord> {
  const inUse =
    members.find(({ hasExternalStores }) => hasExternalStores) ??
    members.find(({ isInUse }) => isInUse)
  const silent = clusters.names.find(
    (name) => !members.some(({ cluster }) => cluster.name === name),
  )
  if (inUse === undefined && silent !== undefined) {
    throw new QuickError(
      'STORE_UNAVAILABLE',
      `Cluster ${show(silent)} has not answered, and may be the one that knows where tenants live. Check that it is running`,
    )
  }
  const holder = refTo(
    (inUse ?? members.find(({ hasSettings }) => hasSettings) ?? (members[0] as Member)).cluster,
  )
  const proposal = { holder, origin: holder.id, epoch: 1, joining: true }
  // The lowest id decides, so that processes agree even if they list the clusters in different
  // orders.
  const arbiter = members.reduce((a, b) => (a.cluster.id < b.cluster.id ? a : b)).cluster
  return members.length === 1 ? proposal : propose(arbiter, proposal)
}

function propose({ db, keys }: Cluster, proposal: DirectoryRecord): Promise<DirectoryRecord> {
  return db.write(async (tx) => {
    const record = (await readNamespace(tx, keys)) as NamespaceRecord
    if (record.directory === undefined) writeNamespace(tx, keys, { ...record, directory: proposal })
    return record.directory ?? proposal
  })
}

/** If a join is interrupted at any step, any process can resume it. */
async function join(cluster: Cluster, holder: Cluster, directory: DirectoryRecord): Promise<void> {
  const { db, keys } = cluster
  if (cluster !== holder)
    await refuseExternalPointers(
      cluster,
      `Cluster ${show(cluster.name)} cannot join the directory in ${show(holder.name)}`,
    )
  const recorded = await propose(cluster, { ...directory, joining: true })
  if (recorded.origin !== directory.origin) throw conflictingDirectories(cluster.name, holder.name)
  if (cluster !== holder) await registerTenants(cluster, holder)
  const settings = await holder.db.read((tx) => tx.get(keys.settings))
  await db.write(async (tx) => {
    const record = (await readNamespace(tx, keys)) as NamespaceRecord
    if (!record.directory?.joining) return
    writeNamespace(tx, keys, { ...record, directory: { ...record.directory, joining: false } })
    if (settings) tx.set(keys.settings, settings)
  })
  cluster.settings.forgetRecent()
}

function conflictingDirectories(one: string, other: string): QuickError {
  return new QuickError(
    'WRONG_CLUSTER',
    `Clusters ${show(one)} and ${show(other)} belong to different sets of clusters, each with its own directory. Connect to one set, and carry tenants over with export and import`,
  )
}
