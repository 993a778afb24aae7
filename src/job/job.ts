import { availableParallelism } from 'node:os'
import { isAbsolute } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Check, callable, invalid, options, text, withMethods } from '../base/checks.js'
import { QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { LIMIT_OPTIONS } from '../tenant/configure.js'
import type { EncodedPayload } from '../tenant/new-item.js'
import { type Codec, decodePayload, validate } from './codec.js'
import { describeError } from './describe-error.js'
import type {
  Handler,
  HandlerFunction,
  HandlerOptions,
  IsolatedHandlerOptions,
  TransactionalHandlerFunction,
} from './handler.js'
import type { RetryPolicy } from './retry-policy.js'

export interface JobDefinition {
  readonly codec: Codec
  readonly schema: StandardSchemaV1 | undefined
  readonly retry: RetryPolicy
  readonly timeout: number
}

const handlerOptions = options(LIMIT_OPTIONS)
const isolatedOptions = options({ ...LIMIT_OPTIONS, export: text(LIMITS.nameBytes) })

/** A job type. `Input` is what is enqueued, and `Output` is what its handler gets. */
export class Job<Input = unknown, Output = Input> {
  readonly name: string
  /** @internal */
  readonly definition: JobDefinition
  /** Never set. It makes jobs with different payloads different types. */
  declare readonly '~types'?: { readonly accepts: (input: Input) => void; readonly gives: Output }

  /** @internal */
  constructor(name: string, definition: JobDefinition) {
    this.name = name
    this.definition = definition
  }

  /** Runs at least once for each item. Returning completes the item, and throwing fails it. */
  handler(run: HandlerFunction<Output>, given?: HandlerOptions): Handler {
    const checked = callable<HandlerFunction<unknown>>()(run, 'handler')
    return { kind: 'plain', job: this, run: checked, limits: handlerOptions(given, 'options') }
  }

  /**
   * Its writes commit together with the item's completion, so they happen exactly once. It is run
   * again on a conflict, and must finish within five seconds.
   */
  transactionalHandler(run: TransactionalHandlerFunction<Output>, given?: HandlerOptions): Handler {
    const checked = callable<TransactionalHandlerFunction<unknown>>()(run, 'handler')
    return {
      kind: 'transactional',
      job: this,
      run: checked,
      limits: handlerOptions(given, 'options'),
    }
  }

  /**
   * Runs a module's handler function in a pool of child processes, one for each core unless
   * `concurrency` says otherwise. It cannot block the consumer, and is killed after its timeout.
   */
  isolatedHandler(module: URL | string, given?: IsolatedHandlerOptions): Handler {
    const { export: name = 'default', ...limits } = isolatedOptions(given, 'options')
    return {
      kind: 'isolated',
      job: this,
      module: { url: moduleUrl(module, 'module'), export: name },
      limits: { concurrency: availableParallelism(), ...limits },
    }
  }

  /** @internal */
  encode(payload: unknown, name: string): EncodedPayload {
    const { codec } = this.definition
    return { encoding: codec.encoding, payload: codec.encode(payload, name) }
  }

  /** @internal */
  async decode(encoded: EncodedPayload): Promise<Output> {
    const { codec, schema } = this.definition
    try {
      const payload = decodePayload(codec, encoded)
      return (schema ? await validate(schema, payload, 'payload') : payload) as Output
    } catch (error) {
      throw new UnusablePayload(describeError(error).message)
    }
  }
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
