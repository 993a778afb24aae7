import type { Logger } from 'pino'
import type { FlowContext } from '../features/flow/parents.js'
import type { ScheduleContext } from '../features/schedule/occurrence.js'
import type { Resumed } from '../features/wait/snooze.js'
import type { RunningItem } from '../job/handler-spec.js'
import type { RateLimit } from '../tenant/limits/configure.js'

export interface HandlerContext extends FlowContext, ScheduleContext {
  readonly item: RunningItem
  /** Aborts on a timeout, a cancellation, a lost lease or a shutdown. Its reason is a `QuickError`. */
  readonly signal: AbortSignal
  /** A pino logger that names the tenant, the type and the item. */
  readonly log: Logger
  /** Publishes up to 1,000 bytes of JSON, which `item()` shows while the item runs. */
  readonly progress: (value: unknown) => void
  /** Set if the item has snoozed or waited before. */
  readonly resumed?: Resumed
}

export type HandlerFunction<Payload> = (payload: Payload, context: HandlerContext) => unknown

export interface BatchEntry<Payload> extends HandlerContext {
  readonly payload: Payload
}

/**
 * Returning nothing completes every item, and throwing fails them all. To settle the items
 * separately, return an outcome for each, in order.
 */
export type BatchHandlerFunction<Payload> = (
  entries: readonly BatchEntry<Payload>[],
) => BatchOutcomes | Promise<BatchOutcomes>

// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement must fit
export type BatchOutcomes = readonly PromiseSettledResult<unknown>[] | void

/** `concurrency` and `rateLimit` count batches, not items. */
export interface BatchHandlerOptions extends HandlerOptions {
  /** The most items in one call, up to 1,000. The default is 100. */
  readonly size?: number
}

/** Limits on a job type in one consumer, over all tenants. */
export interface HandlerOptions {
  readonly concurrency?: number
  readonly rateLimit?: RateLimit
}

export interface IsolatedHandlerOptions extends HandlerOptions {
  /** Which of the module's exports is the handler function. The default is its default export. */
  readonly export?: string
}
