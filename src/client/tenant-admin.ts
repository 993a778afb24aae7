import { JobEnqueuer } from '../api/job-enqueuer.js'
import type { DetailedStats } from '../operate/inspect/detailed-stats.js'
import { findItem, type ItemInfo } from '../operate/inspect/item-info.js'
import type { PeekedItem, PeekOptions } from '../operate/inspect/peek.js'
import { peekItems } from '../operate/inspect/peek.js'
import { type StatsOptions, statsOfTenant, type TenantStats } from '../operate/inspect/stats.js'
import { cancelItem, retryItem } from '../operate/steer/cancel-and-retry.js'
import { type DrainOptions, drain } from '../operate/steer/drain.js'
import {
  type BulkResult,
  type PurgeOptions,
  purge,
  type RetryAllOptions,
  retryAll,
} from '../operate/steer/purge-and-retry-all.js'
import type { Diagnosis } from '../operate/why/reasons.js'
import { diagnose } from '../operate/why/why.js'
import {
  configureTenant,
  type TenantChange,
  type TenantPatch,
  tenantChange,
} from '../tenant/limits/configure.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import type { TenantBody } from '../tenant/tenant-scope.js'
import { readTenant, writeTenant } from '../tenant/transactions.js'
import { itemId } from '../zone/item-id.js'
import type { Connection } from './connection.js'
import {
  type JobType,
  nameOfType,
  type TenantSettingsInfo,
  tenantSettingsInfo,
} from './settings-view.js'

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

  /**
   * Counts the tenant's job items, in a time that does not grow with their number. It answers at
   * once even while the tenant is being moved.
   */
  stats(options: { readonly detail: true }): Promise<TenantStats & DetailedStats>
  stats(options?: StatsOptions): Promise<TenantStats>
  async stats(given?: StatsOptions): Promise<TenantStats> {
    return statsOfTenant(this.route, given)
  }

  /** A page of items, without leasing them. Only an empty page means that there are no more. */
  async peek(given?: PeekOptions): Promise<PeekedItem[]> {
    return peekItems(this, given)
  }

  /** Why the tenant's work, or one item, is not running. */
  async why(id?: string): Promise<Diagnosis> {
    return diagnose(this.route, id === undefined ? undefined : itemId(id, 'id'))
  }

  /** Undefined once the item has completed or been cancelled. */
  async item(id: string): Promise<ItemInfo | undefined> {
    itemId(id, 'id')
    return this.read((scope) => findItem(scope, id))
  }

  /**
   * Removes an item in any state, and says whether it existed. A running handler's signal aborts.
   */
  async cancel(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.write((scope) => cancelItem(scope, id))
  }

  /**
   * Gives a dead item a fresh set of attempts, or makes a delayed one ready, and says whether it
   * did. An item that is blocked, or waits for a signal, keeps waiting.
   */
  async retry(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.write((scope) => retryItem(scope, id))
  }

  /** Retries every dead item, or every delayed one, in many transactions. */
  async retryAll(given?: RetryAllOptions): Promise<BulkResult> {
    return retryAll(this, given)
  }

  /** Removes items as `cancel` does, in many transactions. Those enqueued meanwhile are left. */
  async purge(given?: PurgeOptions): Promise<BulkResult> {
    return purge(this, given)
  }

  /** Waits until the tenant has no waiting or leased item. It does not start a consumer. */
  async drain(given?: DrainOptions): Promise<void> {
    return drain(this.connection.clusters, () => this.stats(), given)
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
