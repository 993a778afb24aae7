import { text } from '../base/checks.js'
import { settlesWithin } from '../base/clock.js'
import { LIMITS } from '../base/limits.js'
import {
  Consumer,
  DEFAULT_STOP_TIMEOUT,
  type StopOptions,
  stopOptions,
} from '../consumer/consumer.js'
import { type ConsumeOptions, consumerSettings } from '../consumer/consumer-options.js'
import { Fleet } from '../consumer/fleet.js'
import { closed } from '../store/database.js'
import type { Cluster } from '../tenant/cluster.js'
import {
  configureNamespace,
  type NamespaceChange,
  type NamespacePatch,
  namespaceChange,
} from '../tenant/configure.js'
import { countsOfTenants, type Stats, toStats } from '../tenant/stats.js'
import { type Verification, verifyCluster } from '../tenant/verify.js'
import { addTally, type Tally } from '../zone/counts.js'
import { Connection } from './connection.js'
import {
  type JobType,
  type NamespaceSettingsInfo,
  nameOfType,
  namespaceSettingsInfo,
} from './settings-view.js'
import { Tenant } from './tenant.js'

export interface TenantStats extends Stats {
  readonly tenant: string
}

export interface ConsumerInfo {
  readonly id: string
  readonly host: string
  readonly pid: number
  readonly startedAt: Date
  readonly types: readonly string[]
  readonly running: number
  readonly capacity: number
  /** Whether it is the elected in-order scanner. */
  readonly inOrder: boolean
}

const tenantName = text(LIMITS.tenantBytes)

/** A connection to one namespace. `connect()` makes it. */
export class Quick {
  readonly #cluster: Cluster
  readonly #connection: Connection
  readonly #consumers = new Set<Consumer>()
  #isClosing = false
  #storeClosed: Promise<void> | undefined

  /** @internal */
  constructor(cluster: Cluster) {
    this.#cluster = cluster
    this.#connection = new Connection(cluster)
  }

  /** A tenant needs no registration: it exists while it has something stored. */
  tenant(name: string): Tenant {
    return new Tenant(this.#connection, tenantName(name, 'tenant'))
  }

  /** Starts a consumer, which runs until its `stop()` or this connection's `close()`. */
  async consume(options: ConsumeOptions): Promise<Consumer> {
    const settings = consumerSettings(options)
    if (this.#isClosing) throw closed()
    const consumer: Consumer = new Consumer(this.#cluster, settings, () =>
      this.#consumers.delete(consumer),
    )
    this.#consumers.add(consumer)
    await consumer.start()
    return consumer
  }

  /** Streams the tenants that have anything stored, by name, each with its counts. */
  async *tenants(): AsyncGenerator<TenantStats> {
    for await (const [tenant, counts] of countsOfTenants(this.#cluster))
      yield { tenant, ...toStats(counts) }
  }

  /** Adds up every tenant's counts, which takes longer the more tenants there are. */
  async stats(): Promise<Stats> {
    const total: Tally = new Map()
    for await (const [, counts] of countsOfTenants(this.#cluster)) addTally(total, counts)
    return toStats(total)
  }

  /** The consumers whose heartbeats have not expired. */
  async consumers(): Promise<ConsumerInfo[]> {
    const { db, keys, runtime } = this.#cluster
    const roll = await db.read((tx) => new Fleet(keys.fleet).read(tx, runtime.clock.now()))
    return roll.live.map(({ expiresAt: _, startedAt, ...consumer }) => ({
      ...consumer,
      startedAt: new Date(startedAt),
      inOrder: consumer.id === roll.inOrder,
    }))
  }

  /** Changes the defaults for tenants, and the limits on job types in each consumer. */
  async configure(change: NamespaceChange): Promise<void> {
    await this.#configure(namespaceChange(change, 'settings'))
  }

  async settings(): Promise<NamespaceSettingsInfo> {
    const { db, settings } = this.#cluster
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
  verify(): Promise<Verification> {
    return verifyCluster(this.#cluster)
  }

  /** Stops the consumers as `stop()` does, lets writes under way finish, and closes the store. */
  async close(given?: StopOptions): Promise<void> {
    const { timeout = DEFAULT_STOP_TIMEOUT } = stopOptions(given, 'options')
    const { db, runtime } = this.#cluster
    const deadline = runtime.clock.now() + timeout
    const timeLeft = (): number => Math.max(0, deadline - runtime.clock.now())
    this.#isClosing = true
    await Promise.all(Array.from(this.#consumers, (consumer) => consumer.stop({ timeout })))
    await settlesWithin(runtime.clock, timeLeft(), this.#connection.writes.idle())
    this.#storeClosed ??= db.close()
    await settlesWithin(runtime.clock, timeLeft(), this.#storeClosed)
  }

  async #setPaused(type: JobType, paused: true | null): Promise<void> {
    await this.#configure({ types: new Map([[nameOfType(type), { paused }]]) })
  }

  #configure(patch: NamespacePatch): Promise<void> {
    return this.#connection.writes.track(configureNamespace(this.#cluster, patch))
  }
}
