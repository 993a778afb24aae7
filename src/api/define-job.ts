import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Check, invalid, options, or, withMethods } from '../base/checks.js'
import { type Duration, duration } from '../base/duration.js'
import { bytesCodec, jsonCodec, type ProtobufType, protobufCodec } from '../job/codec.js'
import { type RetryOptions, retryPolicy } from '../job/retry-policy.js'
import { typeName } from '../tenant/limits/configure.js'
import { Job } from './job.js'

export interface JobOptions {
  readonly retry?: RetryOptions
  /** How long one attempt may run. The default is one hour. */
  readonly timeout?: Duration
  /** Keeps how each item ended, and what its handler returned, for this long. By default nothing is kept. */
  readonly keep?: Duration
}

const standardSchema: Check<StandardSchemaV1> = (value, name) => {
  if (typeof Object(value)['~standard']?.validate === 'function') return value as StandardSchemaV1
  throw invalid(name, 'a Standard Schema, such as one from Zod, Valibot or ArkType', value)
}

const jobOptions = options({
  retry: retryPolicy,
  timeout: duration(1),
  keep: duration(1),
  schema: standardSchema,
  codec: or(
    'bytes',
    withMethods<ProtobufType<unknown, unknown>>(
      "'bytes' or a protobufjs message type",
      'encode',
      'decode',
    ),
  ),
})

/** Defines a job type whose payload a Standard Schema checks, on enqueue and before the handler. */
export function defineJob<Schema extends StandardSchemaV1>(
  name: string,
  options: JobOptions & {
    readonly schema: Schema
    readonly codec?: 'bytes' | ProtobufType<never, unknown>
  },
): Job<StandardSchemaV1.InferInput<Schema>, StandardSchemaV1.InferOutput<Schema>>
/** Defines a job type whose payload is raw bytes. */
export function defineJob(
  name: string,
  options: JobOptions & { readonly codec: 'bytes' },
): Job<Uint8Array, Buffer>
/** Defines a job type whose payload is a protobuf message. */
export function defineJob<Input, Output = Input>(
  name: string,
  options: JobOptions & { readonly codec: ProtobufType<Input, Output> },
): Job<Input, Output>
/** Defines a job type whose payload is JSON. */
export function defineJob<Payload = unknown>(name: string, options?: JobOptions): Job<Payload>
export function defineJob(name: string, given?: JobOptions): Job<never, unknown> {
  const {
    retry = retryPolicy({}, 'options.retry'),
    timeout = 3_600_000,
    schema,
    codec,
    ...forFeatures
  } = jobOptions(given, 'options')
  return new Job(typeName(name, 'name'), {
    retry,
    timeout,
    featureOptions: Object.keys(forFeatures).length > 0 ? forFeatures : undefined,
    schema,
    codec: codec === undefined ? jsonCodec : codec === 'bytes' ? bytesCodec : protobufCodec(codec),
  })
}
