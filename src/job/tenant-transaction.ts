import type { Duration } from '../base/duration.js'
import type { TenantData } from '../tenant/data.js'
import type { Enqueued } from '../tenant/enqueue.js'
import type { ItemOptions } from '../tenant/new-item.js'
import type { QueueZone } from '../tenant/queue-zone.js'
import type { Job } from './job.js'

export interface EnqueueOptions extends ItemOptions {
  /** Keeps `id` taken for this long from now, even after the item has completed. */
  readonly dedupeFor?: Duration
}

export interface EnqueueEntry<Payload> extends EnqueueOptions {
  readonly payload: Payload
}

export interface Enqueuer {
  enqueue<Input, Output>(
    job: Job<Input, Output>,
    payload: NoInfer<Input>,
    options?: EnqueueOptions,
  ): Promise<Enqueued>
  /** Enqueues all of the items or none: at most 10,000, and about 9 MB. */
  enqueueMany<Input, Output>(
    job: Job<Input, Output>,
    entries: readonly EnqueueEntry<NoInfer<Input>>[],
  ): Promise<Enqueued[]>
}

/** One tenant's data, jobs and queues, in one transaction. Await every call before returning. */
export interface TenantTransaction extends Enqueuer {
  readonly data: TenantData
  queue<T = unknown>(name: string): QueueZone<T>
  /**
   * On FoundationDB, the `foundationdb` package's transaction, at the root of the key space.
   * Undefined on other stores. Cast it: the package is optional, so its types cannot appear here.
   */
  readonly native: unknown
}
