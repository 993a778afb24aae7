import { type ConsumerInfo, consumersIn, readFleet } from '../operate/inspect/consumers.js'
import type { DetailedStats } from '../operate/inspect/detailed-stats.js'
import type { Stats } from '../operate/inspect/item-counts.js'
import {
  listPointers,
  type PointerInfo,
  type PointersOptions,
} from '../operate/inspect/pointers.js'
import { type StatsOptions, statsOfNamespace } from '../operate/inspect/stats.js'
import { listTenants, type TenantSummary, type TenantsOptions } from '../operate/inspect/tenants.js'
import type { Overview, OverviewOptions } from '../operate/overview/overview.js'
import { OverviewReader } from '../operate/overview/overview-reader.js'
import { type DrainOptions, drain } from '../operate/steer/drain.js'
import { type Upgrade, type UpgradeOptions, upgrade } from '../operate/steer/upgrade.js'
import type { Verification } from '../operate/verify/check-cluster.js'
import { type VerifyOptions, verifyNamespace } from '../operate/verify/verify.js'
import {
  findMissingCluster,
  MissingClusterWarning,
  TENANTS_SAMPLED,
} from '../placement/missing-cluster.js'
import {
  configureNamespace,
  type NamespaceChange,
  type NamespacePatch,
  namespaceChange,
} from '../tenant/limits/configure.js'
import type { Connection } from './connection.js'
import {
  type JobType,
  type NamespaceSettingsInfo,
  nameOfType,
  namespaceSettingsInfo,
} from './settings-view.js'

/** The calls that inspect and steer a whole namespace, in every cluster. */
export abstract class QuickAdmin {
  /** @internal */
  readonly connection: Connection
  readonly #overviewReader: OverviewReader
  readonly #warning: MissingClusterWarning

  /** @internal */
  constructor(connection: Connection) {
    this.connection = connection
    this.#overviewReader = new OverviewReader(connection.clusters)
    this.#warning = new MissingClusterWarning(connection.clusters)
  }

  /** Streams the tenants that have anything stored, each with its counts. */
  tenants(given?: TenantsOptions): AsyncGenerator<TenantSummary> {
    return this.#warning.before(listTenants(this.connection.clusters, given))
  }

  /** Adds up every tenant's counts, which takes longer the more tenants there are. */
  stats(options: { readonly detail: true }): Promise<DetailedStats>
  stats(options?: StatsOptions): Promise<Stats>
  async stats(given?: StatsOptions): Promise<Stats> {
    const stats = await statsOfNamespace(this.connection.clusters, given)
    await this.#warning.ifNeeded()
    return stats
  }

  /**
   * A summary that is cheap enough to poll every second, however many tenants there are. Each call
   * counts the items of some tenants, and reuses earlier calls' counts for the others.
   */
  async overview(given?: OverviewOptions): Promise<Overview> {
    return this.#overviewReader.overview(given)
  }

  /** Streams the top-level queue: one pointer for each tenant that has work, or lately had. */
  pointers(given?: PointersOptions): AsyncGenerator<PointerInfo> {
    return this.#warning.before(listPointers(this.connection.clusters, given))
  }

  /** The consumers whose heartbeats have not expired, in the clusters that answer. */
  async consumers(): Promise<ConsumerInfo[]> {
    const { clusters } = this.connection
    return consumersIn(
      await clusters.gather(clusters.names, (name) => clusters.open(name).then(readFleet)),
    )
  }

  /** Waits until no tenant has a waiting or leased item. It does not start a consumer. */
  async drain(given?: DrainOptions): Promise<void> {
    await drain(this.connection.clusters, () => this.stats(), given)
    await this.#expectEveryCluster()
  }

  /** Changes the defaults for tenants, and the limits on job types in each consumer. */
  async configure(change: NamespaceChange): Promise<void> {
    await this.#configure(namespaceChange(change, 'settings'))
  }

  async settings(): Promise<NamespaceSettingsInfo> {
    const { db, settings } = await this.connection.router.directory()
    return namespaceSettingsInfo(await db.read((tx) => settings.exact(tx)))
  }

  /** Starts no more items of a job type, for any tenant. */
  pause(type: JobType): Promise<void> {
    return this.#setPaused(type, true)
  }

  resume(type: JobType): Promise<void> {
    return this.#setPaused(type, null)
  }

  /** Checks the invariants of the stored data. It is safe while the queue is in use. */
  async verify(given?: VerifyOptions): Promise<Verification> {
    return verifyNamespace(this.connection.clusters, given)
  }

  /**
   * Moves the namespace to the latest storage format. Call it once no process of an earlier release
   * is left, since those then fail with `UNSUPPORTED_FORMAT`. It cannot be undone.
   */
  async upgrade(given?: UpgradeOptions): Promise<Upgrade> {
    const { clusters, writes } = this.connection
    const upgraded = await writes.track(upgrade(clusters, given))
    await this.#expectEveryCluster(TENANTS_SAMPLED)
    return upgraded
  }

  async #setPaused(type: JobType, paused: true | null): Promise<void> {
    await this.#configure({ types: new Map([[nameOfType(type), { paused }]]) })
  }

  /**
   * Each cluster has its own copy of the settings. A cluster that is down or missing fails the
   * call, after the other clusters have been changed.
   */
  async #configure(patch: NamespacePatch): Promise<void> {
    const { clusters, writes } = this.connection
    const changing = clusters.each((cluster) => configureNamespace(cluster, patch))
    await writes.track(changing.then(() => this.#expectEveryCluster(TENANTS_SAMPLED)))
  }

  async #expectEveryCluster(tenantsRead?: number): Promise<void> {
    const error = await findMissingCluster(this.connection.clusters, tenantsRead)
    if (error) throw error
  }
}
