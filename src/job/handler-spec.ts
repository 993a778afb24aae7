// `job/` is what a consumer needs to know of a job type, without the public `Job` class in `api/`.
// A `HandlerSpec` pairs a handler with its `JobDefinition`. A worker decodes the payload (codec.ts)
// and calls the handler. If the handler fails, retry-policy.ts decides between a retry and giving
// up, and describe-error.ts makes the error fit to store.

import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Logger } from 'pino'
import type { Limits } from '../namespace/settings.js'
import type { EncodedPayload, FeatureOptions, JobInfo } from '../tenant/item-origin.js'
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
export interface RunnableJob extends JobInfo {
  readonly definition: JobDefinition
  /** The payload for the handler. Returns a promise only if the job type has a schema. */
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

/** The internal shape of the public `Handler` type. */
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
