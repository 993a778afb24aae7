import { callable, integer, oneOf, options } from '../base/checks.js'
import { LIMITS } from '../base/limits.js'
import { type Draft, JobEnqueuer } from '../job/job-enqueuer.js'
import { queueName, runTransaction } from '../job/run-transaction.js'
import type { Enqueuer, TenantTransaction } from '../job/tenant-transaction.js'
import {
  configureTenant,
  type TenantChange,
  type TenantPatch,
  tenantChange,
} from '../tenant/configure.js'
import type { Enqueued } from '../tenant/enqueue.js'
import {
  findItem,
  ITEM_STATES,
  type ItemInfo,
  type ItemState,
  peekItems,
} from '../tenant/inspect.js'
import { Queue } from '../tenant/queue.js'
import { type Stats, toStats } from '../tenant/stats.js'
import { cancelItem, retryDeadItem } from '../tenant/steer.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import {
  readTenant,
  type TenantBody,
  type TenantHome,
  writeTenant,
} from '../tenant/tenant-scope.js'
import { readCounts } from '../zone/counts.js'
import { itemId } from '../zone/item-id.js'
import type { Connection } from './connection.js'
import {
  type JobType,
  nameOfType,
  type TenantSettingsInfo,
  tenantSettingsInfo,
} from './settings-view.js'
import { WithinTransaction } from './within.js'

export interface PeekOptions {
  /** The default is 100. */
  readonly limit?: number
  /** By default, leased items come first, then ready, delayed and dead ones. */
  readonly state?: ItemState
  readonly type?: JobType
}

const peekOptions = options({
  limit: integer(1, LIMITS.peekItems),
  state: oneOf(...ITEM_STATES),
  type: (value) => nameOfType(value as JobType),
})

/** One tenant's jobs, data and queues. Making one does no I/O. */
export class Tenant extends JobEnqueuer {
  readonly name: string
  readonly #connection: Connection
  readonly #home: TenantHome

  /** @internal */
  constructor(connection: Connection, name: string) {
    const { cluster } = connection
    const home = { cluster, keys: new TenantKeys(cluster.keys.tenants, name) }
    super(home)
    this.name = name
    this.#connection = connection
    this.#home = home
  }

  /** Bytes under which the app can keep raw keys of its own, as part of the tenant. */
  get prefix(): Buffer {
    return this.#home.keys.appPrefix
  }

  /** The name of the cluster that holds the tenant. */
  cluster(): Promise<string> {
    return readTenant(this.#home, async ({ cluster }) => cluster.name)
  }

  /**
   * Commits everything that `body` does, once, or nothing. The body is run again on a conflict, so
   * it should have no other effects, and it must finish within five seconds.
   */
  async transact<T>(body: (tx: TenantTransaction) => T | Promise<T>): Promise<T> {
    callable()(body, 'body')
    return this.#write((scope) => runTransaction(scope, body))
  }

  /** Enqueues inside a transaction of the `foundationdb` package, which the app commits. */
  within(tn: object): Enqueuer {
    return new WithinTransaction(this.#home, tn)
  }

  /** A queue zone of the tenant's that no consumer visits, for a service to pull from. */
  queue<T = unknown>(name: string): Queue<T> {
    return new Queue(this.#home, queueName(name, 'name'), this.#connection.writes)
  }

  /** Counts the tenant's job items. The time that it takes does not grow with their number. */
  async stats(): Promise<Stats> {
    return toStats(await readTenant(this.#home, ({ jobs }) => readCounts(jobs)))
  }

  async peek(given?: PeekOptions): Promise<ItemInfo[]> {
    const { limit = 100, ...filter } = peekOptions(given, 'options')
    return readTenant(this.#home, ({ jobs }) =>
      peekItems(jobs, { ...filter, limit, now: this.#now() }),
    )
  }

  /** Undefined once the item has completed or been cancelled. */
  async item(id: string): Promise<ItemInfo | undefined> {
    itemId(id, 'id')
    return readTenant(this.#home, ({ jobs }) => findItem(jobs, id, this.#now()))
  }

  /** Removes an item in any state, and says whether there was one. A running one's signal aborts. */
  async cancel(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.#write((scope) => cancelItem(scope, id))
  }

  /** Gives a dead item a fresh set of attempts, and says whether there was one. */
  async retry(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.#write((scope) => retryDeadItem(scope, id))
  }

  /** Starts no more of the tenant's items, or none of one type. Enqueues go on. */
  pause(type?: JobType): Promise<void> {
    return this.#setPaused(type, true)
  }

  /** Undoes the `pause` that had the same argument. */
  resume(type?: JobType): Promise<void> {
    return this.#setPaused(type, null)
  }

  /** Changes the tenant's weight and limits, which hold across the whole fleet. */
  async configure(change: TenantChange): Promise<void> {
    await this.#configure(tenantChange(change, 'settings'))
  }

  async settings(): Promise<TenantSettingsInfo> {
    return tenantSettingsInfo(await readTenant(this.#home, (scope) => scope.enter()))
  }

  /** @internal */
  protected store({ items, validate }: Draft): Promise<Enqueued[]> {
    const { writes, enqueues } = this.#connection
    return writes.track(validate().then(() => enqueues.enqueue(this.#home.keys, items)))
  }

  async #setPaused(type: JobType | undefined, paused: true | null): Promise<void> {
    await this.#configure(
      type === undefined ? { paused } : { types: new Map([[nameOfType(type), { paused }]]) },
    )
  }

  #configure(patch: TenantPatch): Promise<void> {
    return this.#connection.writes.track(configureTenant(this.#home, patch))
  }

  #write<T>(body: TenantBody<T>): Promise<T> {
    return this.#connection.writes.track(writeTenant(this.#home, body))
  }

  #now(): number {
    return this.#home.cluster.runtime.clock.now()
  }
}
