// `api/` is what an app's job code is written against. `defineJob` makes a `Job`, whose methods
// make the handlers for `consume`. `JobEnqueuer` (job-enqueuer.ts) checks and encodes what is
// enqueued, and its subclasses choose the transaction that stores it. run-transaction.ts makes the
// `tx` that `transact` and transactional handlers are given.

import { availableParallelism } from 'node:os'
import { isAbsolute } from 'node:path'
import { pathToFileURL } from 'node:url'
import {
  type Check,
  callable,
  integer,
  invalid,
  options,
  text,
  withMethods,
} from '../base/checks.js'
import { LIMITS } from '../base/limits.js'
import type { EnqueuedFlow } from '../features/flow/enqueue-flow.js'
import type { FlowNodes } from '../features/flow/graph.js'
import type { SignalOptions } from '../features/wait/signals.js'
import { decodePayload, validate } from '../job/codec.js'
import { describeError } from '../job/describe-error.js'
import type {
  BatchFunction,
  HandlerSpec,
  JobDefinition,
  PlainFunction,
  TransactionalFunction,
} from '../job/handler-spec.js'
import { UnusablePayload } from '../job/unusable-payload.js'
import type { QueueZone } from '../pull-queue/queue-zone.js'
import type { TenantData } from '../tenant/data.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { EncodedPayload, FeatureOptions } from '../tenant/item-origin.js'
import { LIMIT_OPTIONS } from '../tenant/limits/configure.js'
import type { EnqueueEntry, EnqueueOptions } from './enqueue-options.js'
import type {
  BatchHandlerFunction,
  BatchHandlerOptions,
  HandlerContext,
  HandlerFunction,
  HandlerOptions,
  IsolatedHandlerOptions,
} from './handler.js'

const handlerOptions = options(LIMIT_OPTIONS)
const batchOptions = options({ ...LIMIT_OPTIONS, size: integer(1, 1_000) })
const isolatedOptions = options({ ...LIMIT_OPTIONS, export: text(LIMITS.nameBytes) })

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

/** A job type. `Input` is what is enqueued, and `Output` is what its handler gets. */
export class Job<Input = unknown, Output = Input> {
  readonly name: string
  /** @internal */
  readonly definition: JobDefinition
  /** @internal */
  readonly featureOptions: FeatureOptions | undefined
  /** Never set. It exists so that TypeScript tells apart jobs with different payloads. */
  declare readonly '~types'?: { readonly accepts: (input: Input) => void; readonly gives: Output }

  /** @internal */
  constructor(name: string, definition: JobDefinition) {
    this.name = name
    this.definition = definition
    this.featureOptions = definition.featureOptions
  }

  /** Runs at least once for each item. Returning completes the item, and throwing fails it. */
  handler(run: HandlerFunction<Output>, given?: HandlerOptions): Handler {
    const checked = callable<PlainFunction>()(run, 'handler')
    return asHandler({
      kind: 'plain',
      job: this,
      run: checked,
      limits: handlerOptions(given, 'options'),
    })
  }

  /**
   * The handler's writes commit together with the item's completion, so they happen exactly once.
   * The handler is run again on a conflict, and must finish within five seconds.
   */
  transactionalHandler(run: TransactionalHandlerFunction<Output>, given?: HandlerOptions): Handler {
    const checked = callable<TransactionalFunction>()(run, 'handler')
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
      run: callable<BatchFunction>()(run, 'handler'),
      size,
      limits,
    })
  }

  /**
   * Runs a module's handler function in a pool of child processes, one for each core unless
   * `concurrency` says otherwise. The handler cannot block the consumer, and is killed after its
   * timeout.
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
   * Checks the encoded payload, which is what the handler gets, and not the caller's object, which
   * may have changed since.
   * @internal
   */
  async validate(encoded: EncodedPayload, name: string): Promise<void> {
    const { schema } = this.definition
    if (schema) await validate(schema, this.parse(encoded), name)
  }

  /**
   * The payload for the handler. Returns a promise only if the job type has a schema.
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

function asHandler(spec: HandlerSpec & Handler): Handler {
  return spec
}

function refuse(error: unknown): never {
  throw new UnusablePayload(describeError(error).message)
}

export const job: Check<Job<never, unknown>> = withMethods(
  'a job type from defineJob()',
  'encode',
  'handler',
)

// The types below and `Job` refer to each other, and so share its file.

export type TransactionalHandlerFunction<Payload> = (
  payload: Payload,
  tx: TenantTransaction,
  context: HandlerContext,
) => unknown

/** A job type and the code that runs it. A job's own methods make one, for `consume`. */
export interface Handler {
  readonly job: Job<never, unknown>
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

  /**
   * Resumes the item that has waited longest for this signal, and returns true. If no item is
   * waiting, the signal is kept for a later one.
   */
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
