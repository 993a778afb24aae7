import type { Rates } from '../consumer/activity.js'
import { Fleet, type TenantShare } from '../consumer/fleet.js'
import {
  configureNamespace,
  type NamespaceChange,
  type NamespacePatch,
  namespaceChange,
} from '../tenant/configure.js'
import { publicName } from '../tenant/local.js'
import { countsOfTenants, type Stats, toStats } from '../tenant/stats.js'
import { type Verification, verifyCluster } from '../tenant/verify.js'
import { addTally, type Tally } from '../zone/counts.js'
import type { Connection } from './connection.js'
import {
  type JobType,
  type NamespaceSettingsInfo,
  nameOfType,
  namespaceSettingsInfo,
} from './settings-view.js'

export interface TenantStats extends Stats {
  readonly tenant: string
}

export interface ConsumerInfo extends Rates {
  readonly id: string
  readonly host: string
  readonly pid: number
  readonly startedAt: Date
  readonly types: readonly string[]
  readonly running: number
  readonly capacity: number
  /** The twenty tenants that have the most of its workers. */
  readonly busiest: readonly TenantShare[]
  /** Whether it is the elected in-order scanner of any cluster. */
  readonly inOrder: boolean
}

/** The calls that inspect and steer a whole namespace, in every cluster. */
export abstract class QuickAdmin {
  /** @internal */
  readonly connection: Connection

  /** @internal */
  constructor(connection: Connection) {
    this.connection = connection
  }

  /** Streams the tenants that have anything stored, each with its counts. */
  async *tenants(): AsyncGenerator<TenantStats> {
    for (const cluster of await this.connection.clusters.all()) {
      for await (const [tenant, counts] of countsOfTenants(cluster))
        yield { tenant: publicName(cluster, tenant), ...toStats(counts) }
    }
  }

  /** Adds up every tenant's counts, which takes longer the more tenants there are. */
  async stats(): Promise<Stats> {
    const total: Tally = new Map()
    for (const cluster of await this.connection.clusters.all()) {
      for await (const [, counts] of countsOfTenants(cluster)) addTally(total, counts)
    }
    return toStats(total)
  }

  /** The consumers whose heartbeats have not expired, in the clusters that answer. */
  async consumers(): Promise<ConsumerInfo[]> {
    const { clusters } = this.connection
    const rolls = await clusters.gather(clusters.names, async (name) => {
      const { db, keys, runtime } = await clusters.open(name)
      return db.read((tx) => new Fleet(keys.fleet).read(tx, runtime.clock.now()))
    })
    const beats = new Map(rolls.flatMap(({ live }) => live.map((beat) => [beat.id, beat])))
    return Array.from(beats.values(), ({ expiresAt: _, startedAt, ...consumer }) => ({
      ...consumer,
      startedAt: new Date(startedAt),
      inOrder: rolls.some(({ inOrder }) => inOrder === consumer.id),
    }))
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
  async verify(): Promise<Verification> {
    const results = await Promise.all((await this.connection.clusters.all()).map(verifyCluster))
    return {
      ok: results.every(({ ok }) => ok),
      problems: results.flatMap(({ problems }) => problems),
      uncounted: results.flatMap(({ uncounted }) => uncounted),
    }
  }

  async #setPaused(type: JobType, paused: true | null): Promise<void> {
    await this.#configure({ types: new Map([[nameOfType(type), { paused }]]) })
  }

  /** Each cluster has its own copy. One that is down fails the call, after the others have changed. */
  async #configure(patch: NamespacePatch): Promise<void> {
    const { clusters, writes } = this.connection
    await writes.track(clusters.each((cluster) => configureNamespace(cluster, patch)))
  }
}
