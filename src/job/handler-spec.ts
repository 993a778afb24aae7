import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Logger } from 'pino'
import type { Limits } from '../namespace/settings.js'
import type { EncodedPayload, FeatureOptions, JobFacts } from '../tenant/item-origin.js'
import type { Codec } from './codec.js'
import type { RetryPolicy } from './retry-policy.js'

export interface JobDefinition {
  readonly codec: Codec
  readonly schema: StandardSchemaV1 | undefined
  readonly retry: RetryPolicy
  readonly timeout: number
  readonly featureOptions: FeatureOptions | undefined
}

/** A job type, as a worker needs it. */
export interface RunnableJob extends JobFacts {
  readonly definition: JobDefinition
  /** The handler's payload. A promise only if there is a schema. */
  decode(encoded: EncodedPayload): unknown
}

export interface RunningItem {
  readonly id: string
  readonly tenant: string
  readonly type: string
  /** Counts from 1. */
  readonly attempt: number
  readonly enqueuedAt: Date
}

/** The worker's part of a `HandlerContext`. Features add the rest. */
export interface AttemptContext {
  readonly item: RunningItem
  readonly signal: AbortSignal
  readonly log: Logger
  readonly progress: (value: unknown) => void
}

export interface HandlerModule {
  readonly url: string
  readonly export: string
}

export type PlainFunction = (payload: unknown, context: AttemptContext) => unknown
export type TransactionalFunction = (
  payload: unknown,
  tx: unknown,
  context: AttemptContext,
) => unknown
export type BatchFunction = (entries: readonly (AttemptContext & { payload: unknown })[]) => unknown

/** What a `Handler` is inside. */
export type HandlerSpec = {
  readonly job: RunnableJob
  readonly limits: Limits
} & (
  | { readonly kind: 'plain'; readonly run: PlainFunction }
  | { readonly kind: 'transactional'; readonly run: TransactionalFunction }
  | { readonly kind: 'batch'; readonly run: BatchFunction; readonly size: number }
  | { readonly kind: 'isolated'; readonly module: HandlerModule }
)

export function itemsPerCall(handler: HandlerSpec | undefined): number {
  return handler?.kind === 'batch' ? handler.size : 1
}
