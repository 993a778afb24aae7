import { availableParallelism } from 'node:os'
import { isAbsolute } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { StandardSchemaV1 } from '@standard-schema/spec'
import {
  type Check,
  callable,
  integer,
  invalid,
  options,
  text,
  withMethods,
} from '../base/checks.js'
import { QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { type Codec, decodePayload, validate } from '../job/codec.js'
import { describeError } from '../job/describe-error.js'
import type { RetryPolicy } from '../job/retry-policy.js'
import type { EncodedPayload } from '../tenant/enqueue/new-item.js'
import { LIMIT_OPTIONS } from '../tenant/limits/configure.js'
import type {
  BatchHandlerFunction,
  BatchHandlerOptions,
  Handler,
  HandlerFunction,
  HandlerOptions,
  HandlerSpec,
  IsolatedHandlerOptions,
  TransactionalHandlerFunction,
} from './handler.js'

export interface JobDefinition {
  readonly codec: Codec
  readonly schema: StandardSchemaV1 | undefined
  readonly retry: RetryPolicy
  readonly timeout: number
  readonly keep: number | undefined
}

const handlerOptions = options(LIMIT_OPTIONS)
const batchOptions = options({ ...LIMIT_OPTIONS, size: integer(1, 1_000) })
const isolatedOptions = options({ ...LIMIT_OPTIONS, export: text(LIMITS.nameBytes) })

/** A job type. `Input` is what is enqueued, and `Output` is what its handler gets. */
export class Job<Input = unknown, Output = Input> {
  readonly name: string
  /** @internal */
  readonly definition: JobDefinition
  /** @internal */
  readonly keep: number | undefined
  /** Never set. It makes jobs with different payloads different types. */
  declare readonly '~types'?: { readonly accepts: (input: Input) => void; readonly gives: Output }

  /** @internal */
  constructor(name: string, definition: JobDefinition) {
    this.name = name
    this.definition = definition
    this.keep = definition.keep
  }

  /** Runs at least once for each item. Returning completes the item, and throwing fails it. */
  handler(run: HandlerFunction<Output>, given?: HandlerOptions): Handler {
    const checked = callable<HandlerFunction<unknown>>()(run, 'handler')
    return asHandler({
      kind: 'plain',
      job: this,
      run: checked,
      limits: handlerOptions(given, 'options'),
    })
  }

  /**
   * Its writes commit together with the item's completion, so they happen exactly once. It is run
   * again on a conflict, and must finish within five seconds.
   */
  transactionalHandler(run: TransactionalHandlerFunction<Output>, given?: HandlerOptions): Handler {
    const checked = callable<TransactionalHandlerFunction<unknown>>()(run, 'handler')
    return asHandler({
      kind: 'transactional',
      job: this,
      run: checked,
      limits: handlerOptions(given, 'options'),
    })
  }

  /** Takes up to `size` items of one tenant at once, on one worker. It never waits for a batch to fill. */
  batchHandler(run: BatchHandlerFunction<Output>, given?: BatchHandlerOptions): Handler {
    const { size = 100, ...limits } = batchOptions(given, 'options')
    return asHandler({
      kind: 'batch',
      job: this,
      run: callable<BatchHandlerFunction<unknown>>()(run, 'handler'),
      size,
      limits,
    })
  }

  /**
   * Runs a module's handler function in a pool of child processes, one for each core unless
   * `concurrency` says otherwise. It cannot block the consumer, and is killed after its timeout.
   */
  isolatedHandler(module: URL | string, given?: IsolatedHandlerOptions): Handler {
    const { export: name = 'default', ...limits } = isolatedOptions(given, 'options')
    return asHandler({
      kind: 'isolated',
      job: this,
      module: { url: moduleUrl(module, 'module'), export: name },
      limits: { concurrency: availableParallelism(), ...limits },
    })
  }

  /** @internal */
  encode(payload: unknown, name: string): EncodedPayload {
    const { codec } = this.definition
    return { encoding: codec.encoding, payload: codec.encode(payload, name) }
  }

  /** @internal */
  parse(encoded: EncodedPayload): unknown {
    return decodePayload(this.definition.codec, encoded)
  }

  /**
   * On the stored form, which is what the handler gets: the caller's object may have changed.
   * @internal
   */
  async validate(encoded: EncodedPayload, name: string): Promise<void> {
    const { schema } = this.definition
    if (schema) await validate(schema, this.parse(encoded), name)
  }

  /**
   * A promise only if there is a schema.
   * @internal
   */
  decode(encoded: EncodedPayload): unknown {
    const { schema } = this.definition
    try {
      const payload = this.parse(encoded)
      return schema ? validate(schema, payload, 'payload').catch(refuse) : payload
    } catch (error) {
      return refuse(error)
    }
  }
}

function asHandler(spec: HandlerSpec): Handler {
  return spec
}

function refuse(error: unknown): never {
  throw new UnusablePayload(describeError(error).message)
}

/** The stored payload is not one that the job type's handler can take. No retry will mend that. */
export class UnusablePayload extends QuickError {
  constructor(reason: string) {
    super('INVALID_PAYLOAD', `The stored payload cannot be used: ${reason}`)
  }
}

export const job: Check<Job<never, unknown>> = withMethods(
  'a job type from defineJob()',
  'encode',
  'handler',
)

const moduleUrl: Check<string> = (value, name) => {
  const url = typeof value === 'string' && isAbsolute(value) ? pathToFileURL(value) : value
  if ((url instanceof URL || typeof url === 'string') && String(url).startsWith('file:'))
    return String(url)
  throw invalid(
    name,
    "an absolute path, or a URL such as new URL('./resize.js', import.meta.url)",
    value,
  )
}
