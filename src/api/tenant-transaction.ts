import type { Duration } from '../base/duration.js'
import type { EnqueuedFlow, FlowNodes } from '../features/flow/feature.js'
import type { UniqueOptions } from '../features/unique/feature.js'
import type { SignalOptions } from '../features/wait/feature.js'
import type { QueueZone } from '../pull-queue/queue-zone.js'
import type { TenantData } from '../tenant/data.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { ItemOptions } from '../tenant/enqueue/new-item.js'
import type { Job } from './job.js'

export interface EnqueueOptions<Payload = unknown> extends ItemOptions {
  /** Keeps `id` taken for this long from now, even after the item has completed. */
  readonly dedupeFor?: Duration
  /** At most one item with this key is pending. Beside `delay`, this is a debounce. */
  readonly unique?: string | UniqueOptions<Payload>
  /** The tenant's items with this key run one at a time, in the order in which they were committed. */
  readonly orderKey?: string
  /** The item does not run unless it has started by then. */
  readonly expiresAt?: Date
  /** Instead of `expiresAt`. */
  readonly expiresIn?: Duration
}

export interface EnqueueEntry<Payload> extends EnqueueOptions<Payload> {
  readonly payload: Payload
}

export interface Enqueuer {
  enqueue<Input, Output>(
    job: Job<Input, Output>,
    payload: NoInfer<Input>,
    options?: EnqueueOptions<NoInfer<Input>>,
  ): Promise<Enqueued>
  /** Enqueues all of the items or none: at most 10,000, and about 9 MB. */
  enqueueMany<Input, Output>(
    job: Job<Input, Output>,
    entries: readonly EnqueueEntry<NoInfer<Input>>[],
  ): Promise<Enqueued[]>

  /** Enqueues a graph of items that depend on each other: all of them, or none. */
  enqueueFlow<Inputs>(nodes: FlowNodes<Inputs>): Promise<EnqueuedFlow<keyof Inputs>>

  /** Resumes the item that has waited longest for this signal, and says so. Otherwise the signal is kept. */
  signal(name: string, payload?: unknown, options?: SignalOptions): Promise<boolean>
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
