import { Guard } from '../guard.js'
import type { Lifetime } from '../lifetime.js'
import type { Attempt, AttemptOptions, ReadVersion } from '../store.js'
import { INT32_MAX, OPTION, type RawTransaction, type TransactionView } from './binding.js'
import { toStoreError } from './faults.js'
import { FoundationDbTransaction } from './foundationdb-transaction.js'

/** A FoundationDB transaction that is tried once. A retry gets a new one. */
export class FoundationDbAttempt extends FoundationDbTransaction implements Attempt {
  readonly #raw: RawTransaction
  readonly #guard: Guard
  readonly #lifetime: Lifetime
  readonly #forget: () => void
  #readVersion: Promise<ReadVersion> | undefined
  #isCancellable = true

  constructor(view: TransactionView, lifetime: Lifetime, options: AttemptOptions) {
    const guard = new Guard(lifetime)
    super(view, guard)
    this.#raw = view._tn
    this.#guard = guard
    this.#lifetime = lifetime
    // At least 1, because zero would mean no timeout.
    this.#raw.setOption(OPTION.timeout, Math.min(Math.max(1, options.timeout), INT32_MAX))
    if (options.staleReads) this.#raw.setOption(OPTION.causalReadRisky, null)
    if (options.readVersion) this.#raw.setReadVersion(options.readVersion)
    this.#forget = lifetime.onClose(() => this.close())
  }

  readVersion(): Promise<ReadVersion> {
    this.#readVersion ??= this.#raw
      .getReadVersion()
      .catch((error) => Promise.reject(this.translate(error)))
    return this.#readVersion
  }

  async commit(): Promise<void> {
    this.#guard.beforeCommit()
    // Cancelling now would stop nothing, and would lose the result.
    this.#isCancellable = false
    try {
      await this.#lifetime.finishBeforeClosing(this.#raw.commit())
    } catch (error) {
      throw toStoreError(error, 'commit')
    }
  }

  close(): void {
    this.#guard.end()
    this.#forget()
    // A read that is still waiting would keep the process alive.
    if (this.#isCancellable) this.#raw.cancel()
    this.#isCancellable = false
  }

  protected translate(error: unknown): unknown {
    this.#lifetime.assertOpen()
    return toStoreError(error, 'before-commit')
  }
}
