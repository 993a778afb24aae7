import type { Logger } from 'pino'
import type { RateLimit } from '../tenant/configure.js'
import type { Limits } from '../tenant/settings.js'
import type { Job } from './job.js'
import type { TenantTransaction } from './tenant-transaction.js'

export interface RunningItem {
  readonly id: string
  readonly tenant: string
  readonly type: string
  /** Counts from 1. */
  readonly attempt: number
  readonly enqueuedAt: Date
}

export interface HandlerContext {
  readonly item: RunningItem
  /** Aborts on a timeout, a cancellation, a lost lease or a shutdown. Its reason is a `QuickError`. */
  readonly signal: AbortSignal
  /** A pino logger that names the tenant, the type and the item. */
  readonly log: Logger
}

export type HandlerFunction<Payload> = (payload: Payload, context: HandlerContext) => unknown

export type TransactionalHandlerFunction<Payload> = (
  payload: Payload,
  tx: TenantTransaction,
  context: HandlerContext,
) => unknown

/** Limits on a job type in one consumer, over all tenants. */
export interface HandlerOptions {
  readonly concurrency?: number
  readonly rateLimit?: RateLimit
}

export interface IsolatedHandlerOptions extends HandlerOptions {
  /** Which of the module's exports is the handler function. The default is its default export. */
  readonly export?: string
}

export interface HandlerModule {
  readonly url: string
  readonly export: string
}

/** A job type and the code that runs it. A job's own methods make one, for `consume`. */
export type Handler = {
  readonly job: Job<never, unknown>
  readonly limits: Limits
} & (
  | { readonly kind: 'plain'; readonly run: HandlerFunction<unknown> }
  | { readonly kind: 'transactional'; readonly run: TransactionalHandlerFunction<unknown> }
  | { readonly kind: 'isolated'; readonly module: HandlerModule }
)
