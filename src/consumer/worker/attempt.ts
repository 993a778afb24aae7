import type { Logger } from 'pino'
import type { Timer } from '../../base/clock.js'
import { QuickError } from '../../base/errors.js'
import { encodeJson } from '../../base/json.js'
import { LIMITS } from '../../base/limits.js'
import type { Runtime } from '../../base/runtime.js'
import type { AttemptContext } from '../../job/handler-spec.js'
import type { Item } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import type { Task } from '../shared/task.js'
import { type ContextSource, LazyContext } from './lazy-context.js'

export type AttemptResult =
  | { readonly kind: 'succeeded'; readonly outcome: Outcome }
  | { readonly kind: 'failed'; readonly error: unknown }
  | { readonly kind: 'interrupted'; readonly reason: QuickError }

export interface AttemptLimits {
  readonly timeout: number
  /** How long an aborted handler is waited for. Called at the moment of the abort. */
  grace(): number
}

/** One run of a handler, bounded in time. */
export class Attempt implements ContextSource {
  readonly task: Task
  /** The task's item, with the failures of this worker's earlier attempts in its record. */
  readonly item: Item
  readonly context: AttemptContext
  /** Why the signal has aborted, if it has. */
  abortReason: QuickError | undefined
  /** Called when the worker stops waiting for a handler that has ignored its signal. */
  onAbandon: (() => void) | undefined
  #hasBegun = false
  readonly #runtime: Runtime
  #startTimeout: (() => void) | undefined
  #abort: ((reason: QuickError) => void) | undefined
  #controller: AbortController | undefined
  #log: Logger | undefined

  constructor(task: Task, item: Item, runtime: Runtime) {
    const { id, tenant, type } = task.logFields
    this.task = task
    this.item = item
    task.attempt = item.record.errorCount + 1
    this.#runtime = runtime
    const enqueuedAt = new Date(task.item.record.enqueuedAt)
    this.context = new LazyContext({ id, tenant, type, attempt: task.attempt, enqueuedAt }, this)
  }

  /** Never rejects, and never waits for ever. */
  run(handle: () => Promise<Outcome>, limits: AttemptLimits): Promise<AttemptResult> {
    const { clock } = this.#runtime
    return new Promise((resolve) => {
      let timer: Timer | undefined
      const end = (result: AttemptResult): void => {
        timer?.cancel()
        this.#abort = undefined
        if (this.task.onInterrupt === abort) this.task.onInterrupt = undefined
        resolve(result)
      }
      const abort = (reason: QuickError): void => {
        if (this.abortReason !== undefined) return
        this.abortReason = reason
        timer?.cancel()
        timer = clock.after(limits.grace(), () => {
          this.onAbandon?.()
          end(aborted(reason))
        })
        this.#controller?.abort(reason)
      }
      this.#startTimeout = () => {
        timer = clock.after(limits.timeout, () => abort(timedOut(limits.timeout)))
      }
      this.#abort = abort
      this.task.onInterrupt = abort
      handle().then(
        (outcome) => end(this.#afterReturn(outcome)),
        (error: unknown) => end(this.#afterThrow(error)),
      )
    })
  }

  /**
   * Starts the handler's timeout. The reads before this call are bounded by the store's timeout.
   */
  begin(): void {
    if (this.abortReason) throw this.abortReason
    if (!this.#hasBegun) this.#startTimeout?.()
    this.#hasBegun = true
  }

  /** `abortReason`, but only if the handler has read its signal, and so may have stopped early. */
  get seenAbortReason(): QuickError | undefined {
    return this.#controller && this.abortReason
  }

  /**
   * Aborts the signal and marks it as read, so that the handler's return does not complete the
   * item.
   */
  abortAsSeen(reason: QuickError): void {
    this.#abort?.(reason)
    this.signal()
  }

  /**
   * A handler that has read its signal may have returned early on the abort, with its work undone.
   */
  #afterReturn(outcome: Outcome): AttemptResult {
    const reason = this.abortReason
    const isUnaware = this.#controller === undefined && reason?.code !== 'HANDLER_TIMEOUT'
    return reason === undefined || isUnaware ? { kind: 'succeeded', outcome } : aborted(reason)
  }

  /**
   * Before `begin`, none of the app's code has run, and a store error must not use up an attempt.
   */
  #afterThrow(error: unknown): AttemptResult {
    if (this.abortReason) return aborted(this.abortReason)
    const isStoreFault =
      !this.#hasBegun && error instanceof QuickError && error.code !== 'INVALID_PAYLOAD'
    return isStoreFault ? { kind: 'interrupted', reason: error } : { kind: 'failed', error }
  }

  progress(value: unknown): void {
    this.task.lease.reportProgress(this.task, encodeJson(value, 'progress', LIMITS.progressBytes))
  }

  log(): Logger {
    this.#log ??= this.#runtime.log.child({
      ...this.task.logFields,
      attempt: this.context.item.attempt,
    })
    return this.#log
  }

  signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.abortReason) this.#controller.abort(this.abortReason)
    return this.#controller.signal
  }
}

function aborted(reason: QuickError): AttemptResult {
  return reason.code === 'HANDLER_TIMEOUT'
    ? { kind: 'failed', error: reason }
    : { kind: 'interrupted', reason }
}

function timedOut(timeout: number): QuickError {
  return new QuickError(
    'HANDLER_TIMEOUT',
    `The handler ran for longer than its timeout of ${timeout}ms`,
  )
}
