import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import type { ClusterRef } from '../namespace/cluster-ref.js'
import { readNamespace } from '../namespace/namespace.js'
import type { Fence } from '../tenant/fence.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import type { ClusterSet } from './cluster-set.js'
import { knownTenants, readFence } from './directory.js'

/** Keeps the search quick, however many tenants there are. */
export const TENANTS_SAMPLED = 1_000

export function missingCluster({ name }: ClusterRef, role: string): QuickError {
  return new QuickError(
    'WRONG_CLUSTER',
    `Cluster ${show(name)} ${role}, and this connection lacks it. Add it to clusters`,
  )
}

/**
 * The error for a connection that lacks the directory, or the cluster of some tenant. Only fences
 * tell which clusters are in use, so it reads about `tenantsRead` of them in each cluster.
 */
export async function findMissingCluster(
  clusters: ClusterSet,
  tenantsRead = Number.POSITIVE_INFINITY,
): Promise<QuickError | undefined> {
  const listed = await clusters.all()
  const records = await clusters.each(({ db, keys }) => db.read((tx) => readNamespace(tx, keys)))
  const [latest] = records
    .flatMap((record) => record?.directory ?? [])
    .sort((a, b) => b.epoch - a.epoch)
  if (latest === undefined) return undefined
  if (!isAmong(listed, latest.holder))
    return missingCluster(latest.holder, 'holds the directory of tenants')
  const found = await clusters.each((cluster) =>
    findUnreachableTenant(cluster, listed, tenantsRead),
  )
  return found.find((error) => error !== undefined)
}

/**
 * Warns once about a missing cluster. Counts and listings do not fail, since they are still of use.
 */
export class MissingClusterWarning {
  readonly #clusters: ClusterSet
  #search: Promise<void> | undefined

  constructor(clusters: ClusterSet) {
    this.#clusters = clusters
  }

  /** Only the first call searches, unless that fails. It never rejects. */
  ifNeeded(): Promise<void> {
    this.#search ??= findMissingCluster(this.#clusters, TENANTS_SAMPLED).then(
      (error) => {
        if (error) this.#clusters.runtime.log.warn(`Some tenants may be left out. ${error.message}`)
      },
      () => {
        this.#search = undefined
      },
    )
    return this.#search
  }

  /** Warns before the first entry, since a reader may stop at any. */
  async *before<T>(listing: AsyncIterable<T>): AsyncGenerator<T> {
    let warned: Promise<void> | undefined
    for await (const entry of listing) {
      warned ??= this.ifNeeded()
      await warned
      yield entry
    }
    await (warned ?? this.ifNeeded())
  }
}

async function findUnreachableTenant(
  cluster: Cluster,
  listed: readonly Cluster[],
  limit: number,
): Promise<QuickError | undefined> {
  let read = 0
  for await (const page of knownTenants(cluster)) {
    const fences = await fencesIn(cluster, page)
    const forwarded = page.flatMap((keys, index) => {
      const { state, peer } = fences[index] ?? {}
      return state === 'away' && peer && !isAmong(listed, peer) ? { keys, peer } : []
    })
    const tenants = forwarded.map(({ keys }) => keys)
    // A tenant may since have moved from the missing cluster to a listed cluster.
    const elsewhere = await Promise.all(listed.map((each) => fencesIn(each, tenants)))
    const lost = forwarded.find((_, index) => !elsewhere.some((each) => isHome(each[index])))
    if (lost) return missingCluster(lost.peer, `holds tenant ${show(lost.keys.name)}`)
    read += page.length
    if (read >= limit) break
  }
  return undefined
}

async function fencesIn(
  { db }: Cluster,
  tenants: readonly TenantKeys[],
): Promise<(Fence | undefined)[]> {
  if (tenants.length === 0) return []
  return db.read((tx) => Promise.all(tenants.map((keys) => readFence(tx, keys))))
}

function isHome(fence: Fence | undefined): boolean {
  return fence !== undefined && (fence.state !== 'away' || fence.transfer?.isArriving === true)
}

function isAmong(listed: readonly Cluster[], { id }: ClusterRef): boolean {
  return listed.some((cluster) => cluster.id === id)
}
