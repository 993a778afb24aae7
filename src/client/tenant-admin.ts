import { integer, oneOf, options } from '../base/checks.js'
import { LIMITS } from '../base/limits.js'
import { JobEnqueuer } from '../job/job-enqueuer.js'
import {
  configureTenant,
  type TenantChange,
  type TenantPatch,
  tenantChange,
} from '../tenant/configure.js'
import {
  findItem,
  ITEM_STATES,
  type ItemInfo,
  type ItemState,
  peekItems,
} from '../tenant/inspect.js'
import { type Stats, toStats } from '../tenant/stats.js'
import { cancelItem, retryDeadItem } from '../tenant/steer.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { readTenant, type TenantBody, writeTenant } from '../tenant/tenant-scope.js'
import { readCounts } from '../zone/counts.js'
import { itemId } from '../zone/item-id.js'
import type { Connection } from './connection.js'
import {
  type JobType,
  nameOfType,
  type TenantSettingsInfo,
  tenantSettingsInfo,
} from './settings-view.js'

export interface PeekOptions {
  /** The default is 100. */
  readonly limit?: number
  /** By default, leased items come first, then ready, delayed, blocked and dead ones. */
  readonly state?: ItemState
  readonly type?: JobType
}

const peekOptions = options({
  limit: integer(1, LIMITS.peekItems),
  state: oneOf(...ITEM_STATES),
  type: (value) => nameOfType(value as JobType),
})

/** The calls that inspect and steer one tenant. */
export abstract class TenantAdmin extends JobEnqueuer {
  readonly name: string
  /** @internal */
  readonly connection: Connection
  /** @internal */
  readonly route: TenantRoute

  /** @internal */
  constructor(connection: Connection, name: string) {
    const route = connection.router.routeTo(name)
    super(route, route.keys)
    this.name = name
    this.connection = connection
    this.route = route
  }

  /** Counts the tenant's job items. The time that it takes does not grow with their number. */
  async stats(): Promise<Stats> {
    return toStats(await this.read(({ jobs }) => readCounts(jobs)))
  }

  async peek(given?: PeekOptions): Promise<ItemInfo[]> {
    const { limit = 100, ...filter } = peekOptions(given, 'options')
    return this.read((scope) => peekItems(scope, { ...filter, limit, now: scope.now }))
  }

  /** Undefined once the item has completed or been cancelled. */
  async item(id: string): Promise<ItemInfo | undefined> {
    itemId(id, 'id')
    return this.read((scope) => findItem(scope, id, scope.now))
  }

  /** Removes an item in any state, and says whether there was one. A running one's signal aborts. */
  async cancel(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.write((scope) => cancelItem(scope, id))
  }

  /** Gives a dead item a fresh set of attempts, and says whether there was one. */
  async retry(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.write((scope) => retryDeadItem(scope, id))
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
    return tenantSettingsInfo(await this.read((scope) => scope.enter()))
  }

  /** @internal */
  read<T>(body: TenantBody<T>): Promise<T> {
    return this.route.toRead((home) => readTenant(home, body))
  }

  /** @internal */
  write<T>(body: TenantBody<T>): Promise<T> {
    return this.connection.writes.track(this.route.toWrite((home) => writeTenant(home, body)))
  }

  async #setPaused(type: JobType | undefined, paused: true | null): Promise<void> {
    await this.#configure(
      type === undefined ? { paused } : { types: new Map([[nameOfType(type), { paused }]]) },
    )
  }

  #configure(patch: TenantPatch): Promise<void> {
    return this.write((scope) => configureTenant(scope, patch))
  }
}
