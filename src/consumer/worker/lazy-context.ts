import type { Logger } from 'pino'
import type { AttemptContext, RunningItem } from '../../job/handler-spec.js'

export interface ContextSource {
  signal(): AbortSignal
  log(): Logger
  progress(value: unknown): void
}

/**
 * A handler's context. A signal and a child logger cost more than a quick handler does, so each is
 * made when it is first read. The getters are own properties, so that a spread copies them. All
 * contexts share the two getter functions: new ones for each context would be a third of a
 * consumer's garbage collection.
 */
export class LazyContext implements AttemptContext {
  static readonly #signal: PropertyDescriptor = {
    enumerable: true,
    get(this: LazyContext) {
      return this.#source.signal()
    },
  }

  static readonly #log: PropertyDescriptor = {
    enumerable: true,
    get(this: LazyContext) {
      return this.#source.log()
    },
  }

  readonly item: RunningItem
  declare readonly signal: AbortSignal
  declare readonly log: Logger
  readonly progress = (value: unknown): void => this.#source.progress(value)
  readonly #source: ContextSource

  constructor(item: RunningItem, source: ContextSource) {
    this.item = item
    this.#source = source
    Object.defineProperty(this, 'signal', LazyContext.#signal)
    Object.defineProperty(this, 'log', LazyContext.#log)
  }
}
