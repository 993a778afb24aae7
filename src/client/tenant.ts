import type { Enqueuer, TenantTransaction } from '../api/job.js'
import type { Draft } from '../api/job-enqueuer.js'
import { queueName, runTransaction } from '../api/run-transaction.js'
import { callable } from '../base/checks.js'
import { type AwaitResultOptions, awaitResult } from '../features/results/await-result.js'
import { type ItemResult, readResult } from '../features/results/read-result.js'
import { Schedules } from '../features/schedule/schedules.js'
import {
  abortTransfer,
  deleteTenant,
  exportTenant,
  importTenant,
  moveTenant,
  type TransferOptions,
  type Transferred,
} from '../move/index.js'
import { Queue } from '../pull-queue/queue.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { TenantBody } from '../tenant/tenant-scope.js'
import { readTenant } from '../tenant/transactions.js'
import { itemId } from '../zone/item-id.js'
import { TenantAdmin } from './tenant-admin.js'
import { WithinTransaction } from './within.js'

/** One tenant's jobs, data and queues. Making one does no I/O. */
export class Tenant extends TenantAdmin {
  /** The key prefix under which the app can keep raw keys of its own, as part of the tenant. */
  get prefix(): Buffer {
    return this.route.keys.appPrefix
  }

  /** The name of the cluster that holds the tenant. A new tenant is assigned to a cluster first. */
  cluster(): Promise<string> {
    return this.route.toWrite((home) => readTenant(home, async ({ cluster }) => cluster.name))
  }

  /**
   * Commits everything that `body` does, once, or nothing. The body is run again on a conflict, so
   * it should have no other effects, and it must finish within five seconds.
   */
  async transact<T>(body: (tx: TenantTransaction) => T | Promise<T>): Promise<T> {
    callable()(body, 'body')
    return this.write((scope) => runTransaction(scope, body))
  }

  /** Enqueues inside a transaction of the `foundationdb` package, which the app commits. */
  within(tn: object): Enqueuer {
    return new WithinTransaction(this.connection.router, this.route, tn)
  }

  /** A queue zone of the tenant's that no consumer visits, for a service to pull from. */
  queue<T = unknown>(name: string): Queue<T> {
    return new Queue(this.route, queueName(name, 'name'), this.connection.writes)
  }

  get schedules(): Schedules {
    return new Schedules(this.route, this.connection.writes)
  }

  /** How an item ended, while its job type's `keep` lasts. */
  async result<Value = unknown>(id: string): Promise<ItemResult<Value> | undefined> {
    itemId(id, 'id')
    return this.read((scope) => readResult(scope, id))
  }

  /** Waits for an item to end, in any process. Its job type must `keep` results. */
  async awaitResult<Value = unknown>(
    id: string,
    options?: AwaitResultOptions,
  ): Promise<ItemResult<Value>> {
    return awaitResult(this.route, itemId(id, 'id'), options)
  }

  /** Carries all that the tenant owns to another cluster, or resumes a move that was interrupted. */
  moveTo(cluster: string, options?: TransferOptions): Promise<Transferred> {
    const { router } = this.connection
    return router.transfers.track(moveTenant(router, this.route, cluster, options))
  }

  /** Undoes a move, an export or an import, live or interrupted, and says whether there was one. */
  abortTransfer(): Promise<boolean> {
    const { router } = this.connection
    return router.transfers.track(abortTransfer(router, this.route))
  }

  /** Removes the tenant's items, queues, data and settings. */
  delete(options?: TransferOptions): Promise<Transferred> {
    const { router } = this.connection
    return router.transfers.track(deleteTenant(router, this.route, options))
  }

  /** Streams all that the tenant owns, as it is at one moment. */
  export(options?: TransferOptions): AsyncIterable<Uint8Array> {
    return exportTenant(this.connection.router, this.route, options)
  }

  /** Fills an empty tenant from what `export` gave, under any name. */
  import(exported: AsyncIterable<Uint8Array>, options?: TransferOptions): Promise<Transferred> {
    const { router } = this.connection
    return router.transfers.track(importTenant(router, this.route, exported, options))
  }

  /** @internal */
  protected inScope<T>(body: TenantBody<T>): Promise<T> {
    return this.write(body)
  }

  /**
   * Begins no transaction for a body that is not ready, or is refused.
   * @internal
   */
  protected override inScopeOnce<T>(prepared: Promise<TenantBody<T>>): Promise<T> {
    return this.connection.writes.track(prepared.then((body) => this.write(body)))
  }

  /** @internal */
  protected store({ items, validate }: Draft): Promise<Enqueued[]> {
    const { connection, route } = this
    const enqueue = (): Promise<Enqueued[]> =>
      route.toWrite((home) => connection.enqueue(home, items))
    return connection.writes.track(validate ? validate().then(enqueue) : enqueue())
  }
}
