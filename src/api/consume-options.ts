import { type Check, integer, invalid, number, options } from '../base/checks.js'
import { type Duration, duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import type { ConsumerSettings } from '../consumer/shared/settings.js'
import { DEFAULTS } from '../consumer/shared/settings.js'
import type { HandlerSpec } from '../job/handler-spec.js'
import type { Handler } from './job.js'

export interface ConsumeOptions {
  readonly handlers: readonly Handler[]
  /** How many items run at once. The default is 32. */
  readonly concurrency?: number
  /**
   * How long a consumer that stops renewing its leases keeps its items. The default is 10 seconds.
   */
  readonly leaseDuration?: Duration
  /** The share of the workers kept for tenants that have nothing running. The default is 0.05. */
  readonly reserveFrac?: number
  /** How long a handler may ignore its signal and keep its worker. The default is one second. */
  readonly abortGrace?: Duration
  /** The payload bytes held at once, running or read ahead. The default is 32 MB. */
  readonly maxHeldBytes?: number
  /** How many transactions visit pointers at once. The default is 4. */
  readonly managers?: number
  /** The most pointers that one scan reads, for each job type. The default is 2,000. */
  readonly peekMax?: number
  /** The share of the peeked pointers to select at random. By default it follows free capacity. */
  readonly selectionFrac?: number
  /** The most pointers being visited at once. The default is 512. */
  readonly selectionMax?: number
  /** How many pointers are taken from one cluster before the next has its turn. The default is 32. */
  readonly processingBound?: number
  /** The most items that one visit takes from a tenant. The default is 1,000. */
  readonly dequeueMax?: number
  /**
   * For about how long an empty zone's pointer rests before it is deleted. The default is an hour,
   * and 10 seconds for an external store.
   */
  readonly minInactive?: Duration
  /** How often an idle consumer polls, in case a watch misses work. The default is one second. */
  readonly pollInterval?: Duration
}

const handlersByType: Check<Map<string, HandlerSpec>> = (value, name) => {
  if (!Array.isArray(value) || value.length === 0)
    throw invalid(name, 'an array of at least one handler', value)
  const handlers = new Map<string, HandlerSpec>()
  for (const [index, handler] of value.entries()) {
    if (typeof handler?.job?.decode !== 'function') {
      throw invalid(
        `${name}[${index}]`,
        'a handler, such as job.handler(async (payload) => {})',
        handler,
      )
    }
    if (handlers.has(handler.job.name)) {
      throw new QuickError(
        'INVALID_ARGUMENT',
        `${name} has two handlers for ${show(handler.job.name)}. Keep one`,
      )
    }
    handlers.set(handler.job.name, handler)
  }
  return handlers
}

const consumeOptions = options({
  handlers: handlersByType,
  concurrency: integer(1, 100_000),
  leaseDuration: duration(10),
  reserveFrac: number(0, 0.5),
  abortGrace: duration(),
  maxHeldBytes: integer(1, 2 ** 40),
  managers: integer(1, 64),
  peekMax: integer(1, 100_000),
  selectionFrac: number(0.000_001, 1),
  selectionMax: integer(1, 100_000),
  processingBound: integer(1, 100_000),
  dequeueMax: integer(1, 5_000),
  minInactive: duration(),
  pollInterval: duration(1),
})

export function consumerSettings(given: ConsumeOptions): ConsumerSettings {
  const { handlers = handlersByType(undefined, 'options.handlers'), ...rest } = consumeOptions(
    given,
    'options',
  )
  return { ...DEFAULTS, ...rest, handlers }
}
