import type { Duration } from '../base/duration.js'
import type { UniqueOptions } from '../features/unique/options.js'
import type { ItemOptions } from '../tenant/enqueue/new-item.js'

export interface EnqueueOptions<Payload = unknown> extends ItemOptions {
  /** Keeps `id` taken for this long from now, even after the item has completed. */
  readonly dedupeFor?: Duration
  /** At most one item with this key is pending. Together with `delay`, this is a debounce. */
  readonly unique?: string | UniqueOptions<Payload>
  /** The tenant's items with this key run one at a time, in the order in which they were committed. */
  readonly orderKey?: string
  /** The item does not run unless it has started by then. */
  readonly expiresAt?: Date
  /** Like `expiresAt`, but counted from now. Give only one of the two. */
  readonly expiresIn?: Duration
}

export interface EnqueueEntry<Payload> extends EnqueueOptions<Payload> {
  readonly payload: Payload
}
