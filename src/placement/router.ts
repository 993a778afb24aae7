// Placement says which cluster a tenant lives in. One cluster holds the directory (`election.ts`),
// and a tenant lives there unless its fence in that cluster names another (`directory.ts`). The
// router starts a call at the tenant's remembered home, or else at the directory. A transaction
// that meets a fence throws `Fenced`. The router then follows an `away` fence to the cluster that
// it names, or waits at a `closed` fence until the transfer ends (`fence-wait.ts`).

import { isOutage } from '../base/errors.js'
import { RecentMap } from '../base/recent-map.js'
import { show } from '../base/show.js'
import type { ClusterRef } from '../namespace/cluster-ref.js'
import { LOCAL, localClusterIn } from '../namespace/local-zone.js'
import { Fenced } from '../tenant/fence.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { AtHome, TenantRoute, WaitLimits } from '../tenant/tenant-route.js'
import type { Cluster, TenantHome } from '../tenant/tenant-scope.js'
import type { ClusterSet } from './cluster-set.js'
import { type ChooseCluster, confirmHome, knowsTenant, register } from './directory.js'
import { joinClusters } from './election.js'
import { FenceWait } from './fence-wait.js'
import { missingCluster } from './missing-cluster.js'
import { Transfers } from './transfers.js'

const REMEMBERED_HOMES = 200_000

/** Finds tenants, remembers where they live, and follows them when they move. */
export class Router {
  readonly clusters: ClusterSet
  /** Moves, exports, imports and deletions, which `close()` stops and waits for. */
  readonly transfers = new Transfers()
  readonly #place: ChooseCluster | undefined
  readonly #homes = new RecentMap<string, Cluster>(REMEMBERED_HOMES)
  /** The directory's holder, and how many clusters were open when they agreed on it. */
  #agreed: { readonly holder: Promise<ClusterRef>; readonly among: number } | undefined
  #holder: Cluster | undefined

  constructor(clusters: ClusterSet, place: ChooseCluster | undefined) {
    this.clusters = clusters
    this.#place = place
  }

  routeTo(name: string): TenantRoute {
    const { runtime, uids, features, keys: namespace, names } = this.clusters
    const pinnedTo = name === LOCAL ? (names.length === 1 ? names[0] : '') : localClusterIn(name)
    if (pinnedTo !== undefined && !names.includes(pinnedTo))
      throw this.clusters.unknown(pinnedTo || undefined, 'The cluster of local work')
    const keys = new TenantKeys(namespace.tenants, pinnedTo === undefined ? name : LOCAL)
    const run = <T>(call: AtHome<T>, mayWrite: boolean, limits?: WaitLimits): Promise<T> =>
      pinnedTo === undefined
        ? this.#run(keys, call, mayWrite, limits)
        : this.clusters
            .open(pinnedTo)
            .then((cluster) => this.follow({ cluster, keys }, call, limits))
    return {
      runtime,
      uids,
      features,
      keys,
      toWrite: (call, limits) => run(call, true, limits),
      toRead: (call, limits) => run(call, false, limits),
    }
  }

  /** Where the tenant was last seen. With one cluster, it can be nowhere else. */
  knownHome(tenant: string): Cluster | undefined {
    return this.clusters.sole ?? this.#homes.get(tenant)
  }

  async directory(): Promise<Cluster> {
    const { clusters } = this
    if (clusters.sole) return clusters.sole
    // A cluster that has answered since the last agreement may bring tenants along.
    const among = clusters.opened.length
    if (this.#agreed?.among !== among) this.#agreed = { holder: joinClusters(clusters), among }
    const holder = await this.#agreed.holder.catch((error: unknown) => {
      this.#agreed = undefined
      throw error
    })
    const directory = await clusters.find(holder)
    if (directory === undefined) throw missingCluster(holder, 'holds the directory of tenants')
    this.#holder = directory
    return clusters.opened.length === among ? directory : this.directory()
  }

  /** Makes the next `directory()` ask the clusters again, as it must after a handover. */
  forgetDirectory(): void {
    this.#agreed = undefined
  }

  /** Makes the call in `start`, and then wherever the fences that it meets lead. */
  async follow<T>(start: TenantHome, call: AtHome<T>, limits?: WaitLimits): Promise<T> {
    const { keys } = start
    let home = start
    let wait: FenceWait | undefined
    /** Whether a stored fence, and not a guess, led to this cluster. */
    let followedFence = false
    for (;;) {
      try {
        const result = await call(home)
        if (followedFence) this.#homes.set(keys.name, home.cluster)
        return result
      } catch (error) {
        if (isOutage(error)) this.#forgetRoute(keys.name, home.cluster)
        if (!(error instanceof Fenced && error.tenant === keys.name)) throw error
        const { fence, stored } = error
        wait ??= new FenceWait(this.clusters, limits)
        await wait.beforeRetry(home.cluster, error)
        if (fence.state === 'closed') continue
        if (stored === undefined && followedFence) {
          await confirmHome(home)
          continue
        }
        if (stored === undefined) this.forgetDirectory()
        home = { cluster: await this.#clusterOf(fence.peer as ClusterRef, error), keys }
        followedFence = stored !== undefined
      }
    }
  }

  #run<T>(keys: TenantKeys, call: AtHome<T>, mayWrite: boolean, limits?: WaitLimits): Promise<T> {
    const cluster = this.knownHome(keys.name)
    if (cluster) return this.follow({ cluster, keys }, call, limits)
    return this.#lookUp(keys, mayWrite).then((cluster) =>
      this.follow({ cluster, keys }, call, limits),
    )
  }

  /**
   * A cluster that does not answer may have been retired, so the next call looks the tenant up
   * again.
   */
  #forgetRoute(tenant: string, cluster: Cluster): void {
    this.#homes.delete(tenant)
    if (cluster === this.#holder) this.forgetDirectory()
  }

  /**
   * The cluster to try first. Only a write registers a new tenant, so a mistyped name leaves no
   * trace.
   */
  async #lookUp(keys: TenantKeys, mayWrite: boolean): Promise<Cluster> {
    const directory = await this.directory()
    const isKnown = await directory.db
      .read((tx) => knowsTenant(tx, { cluster: directory, keys }))
      .catch((error: unknown) => {
        this.#forgetRoute(keys.name, directory)
        throw error
      })
    if (!isKnown && !mayWrite) return directory
    if (!isKnown && this.#place) {
      const chosen = await this.#place(keys.name)
      if (chosen !== undefined && !this.clusters.names.includes(chosen)) {
        throw this.clusters.unknown(chosen, `The cluster that place() chose for ${show(keys.name)}`)
      }
      await register(
        directory,
        keys,
        chosen === undefined ? directory : await this.clusters.open(chosen),
      )
    }
    this.#homes.set(keys.name, directory)
    return directory
  }

  async #clusterOf(peer: ClusterRef, { tenant, stored }: Fenced): Promise<Cluster> {
    const cluster = await this.clusters.find(peer)
    if (cluster) return cluster
    throw missingCluster(
      peer,
      stored ? `holds tenant ${show(tenant)}` : `knows where tenant ${show(tenant)} lives`,
    )
  }
}
