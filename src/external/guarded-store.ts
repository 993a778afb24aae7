import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { describeError } from '../job/describe-error.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import { closed } from '../store/database.js'
import type { ExternalChange, ExternalStore } from './store.js'
import { unlessAborted } from './unless-aborted.js'

const TENANTS_PAGE = 200

type FailureCode = 'STORE_UNAVAILABLE' | 'COMMIT_UNKNOWN'

/** An external store whose calls are bounded in time, and fail only with a `QuickError`. */
export class GuardedStore<Client> {
  /** For the calls that run in the app's transactions, whose errors are the app's. */
  readonly unguarded: ExternalStore<Client>
  readonly #clusters: ClusterSet
  #opened: Promise<void> | undefined

  constructor(store: ExternalStore<Client>, clusters: ClusterSet) {
    this.unguarded = store
    this.#clusters = clusters
  }

  /** After a failure, the next call tries again. */
  open(): Promise<void> {
    if (this.#clusters.closed.aborted) return Promise.reject(closed())
    const owner = `${this.#clusters.keys.name}/${this.unguarded.name}`
    this.#opened ??= this.#bounded(async (store) => store.open?.(owner), 'STORE_UNAVAILABLE').catch(
      (error: unknown) => {
        this.#opened = undefined
        throw error
      },
    )
    return this.#opened
  }

  async call<T>(
    call: (store: ExternalStore<Client>) => Promise<T>,
    code: FailureCode = 'STORE_UNAVAILABLE',
  ): Promise<T> {
    await this.open()
    return this.#bounded(call, code)
  }

  /** Gives the ids of the changes that applied. */
  async update(tenant: string, changes: readonly ExternalChange[]): Promise<Set<string>> {
    return new Set(
      changes.length > 0 ? await this.call((store) => store.update(tenant, changes)) : [],
    )
  }

  async *tenants(): AsyncGenerator<string[]> {
    for (let after: string | undefined = ''; after !== undefined; ) {
      const last: string = after
      const page = await this.call((store) => store.tenants(last, TENANTS_PAGE))
      yield page
      after = page.at(-1)
    }
  }

  /** Wraps an error that the store threw in a `QuickError`. */
  failure(cause: unknown, code: FailureCode): QuickError {
    if (cause instanceof QuickError) return cause
    const remedy =
      code === 'COMMIT_UNKNOWN'
        ? 'The write may or may not have been applied. Check before repeating it, or enqueue with an id'
        : 'Check that it is running and reachable'
    const message = `External store ${show(this.unguarded.name)} failed (${describeError(cause).message}). ${remedy}`
    return new QuickError(code, message, { cause })
  }

  async #bounded<T>(
    call: (store: ExternalStore<Client>) => Promise<T>,
    code: FailureCode,
  ): Promise<T> {
    const { runtime, timeout, closed: closing } = this.#clusters
    const waiting = new AbortController()
    const { signal } = waiting
    const giveUp = (reason: unknown): void => waiting.abort(reason)
    // A write that has been sent may still be applied.
    const onClose = (): void =>
      giveUp(code === 'COMMIT_UNKNOWN' ? 'the connection was closed' : closed())
    const timer = runtime.clock.after(timeout, () => giveUp(`no answer within ${timeout}ms`))
    closing.addEventListener('abort', onClose)
    try {
      return await unlessAborted(
        call(this.unguarded.withSignal?.(signal) ?? this.unguarded),
        signal,
      )
    } catch (error) {
      throw this.failure(error, code)
    } finally {
      timer.cancel()
      closing.removeEventListener('abort', onClose)
    }
  }
}
