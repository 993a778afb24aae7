import type { Job } from '../api/job.js'
import type { JobType } from '../job/job-type.js'
import type { Stats } from '../operate/inspect/item-counts.js'
import type { ItemInfo, ItemState } from '../operate/inspect/item-info.js'
import type { Verification } from '../operate/verify/check-cluster.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { ItemOptions } from '../tenant/enqueue/new-item.js'
import type { TenantChange } from '../tenant/limits/configure.js'

export interface ExternalEnqueueEntry<Payload> extends ItemOptions {
  readonly payload: Payload
}

export interface ExternalEnqueuer {
  enqueue<Input, Output>(
    job: Job<Input, Output>,
    payload: NoInfer<Input>,
    options?: ItemOptions,
  ): Promise<Enqueued>
  /** At most 10,000 items, and about 9 MB. */
  enqueueMany<Input, Output>(
    job: Job<Input, Output>,
    entries: readonly ExternalEnqueueEntry<NoInfer<Input>>[],
  ): Promise<Enqueued[]>
}

export interface ExternalPeekOptions {
  /** The default is 100. */
  readonly limit?: number
  /** By default, leased items come first, then ready, delayed and dead ones. */
  readonly state?: Exclude<ItemState, 'blocked'>
  readonly type?: JobType
}

/** One tenant's items in an external store. Making one does no I/O. */
export interface ExternalTenant<Client> extends ExternalEnqueuer {
  readonly name: string
  /** Enqueues inside a transaction of the external store, which the app commits. Its errors pass through. */
  within(client: Client): ExternalEnqueuer
  stats(): Promise<Stats>
  peek(options?: ExternalPeekOptions): Promise<ItemInfo[]>
  /** Undefined once the item has completed or been cancelled. */
  item(id: string): Promise<ItemInfo | undefined>
  /** Removes an item in any state, and says whether there was one. A running one's signal aborts. */
  cancel(id: string): Promise<boolean>
  /** Gives a dead item a fresh set of attempts, or makes a delayed one ready, and says whether it did. */
  retry(id: string): Promise<boolean>
  /** Starts no more of the tenant's items, or none of one type. Enqueues go on. */
  pause(type?: JobType): Promise<void>
  /** Undoes the `pause` that had the same argument. */
  resume(type?: JobType): Promise<void>
  /** Changes the tenant's weight and limits for its items in this store, across the whole fleet. */
  configure(change: TenantChange): Promise<void>
}

/** The tenants of one external store. */
export interface ExternalQueue<Client> {
  tenant(name: string): ExternalTenant<Client>
  /** Streams the tenants that have items, each with its counts. */
  tenants(): AsyncGenerator<Stats & { readonly tenant: string }>
  /** Checks that consumers can find every item. It is safe while the queue is in use. */
  verify(): Promise<Verification>
  /** Asks for a visit to every tenant that has items, which mends a missing or late pointer. */
  repair(): Promise<void>
}
