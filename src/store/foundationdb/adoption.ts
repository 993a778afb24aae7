import { QuickError } from '../../base/errors.js'
import { Guard, usedAfterCommit } from '../guard.js'
import type { AdoptedTransaction } from '../store.js'
import { StoreError } from '../store-error.js'
import {
  type Callback,
  type Database,
  isTransactionView,
  type RawTransaction,
  type TransactionView,
} from './binding.js'
import { codeOf, USED_DURING_COMMIT } from './faults.js'
import { FoundationDbTransaction } from './foundationdb-transaction.js'

/** A property, since an entry in a `WeakMap` would keep the transaction from dying young. */
const CURRENT_ATTEMPT = Symbol('current attempt')

type Followed = RawTransaction & { [CURRENT_ATTEMPT]?: () => AdoptedAttempt }

/** The attempt that the app's transaction is now making, given any view of it. */
export function adopt(native: unknown, root: Database): AdoptedTransaction {
  if (!isTransactionView(native)) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      "Expected a transaction of the `foundationdb` package, such as the argument of doTn's callback",
    )
  }
  const raw: Followed = native._tn
  if (raw[CURRENT_ATTEMPT] === undefined) {
    const view = native.at(root)
    // The package has no way back from a snapshot view, and this new one is ours alone.
    view.isSnapshot = false
    raw[CURRENT_ATTEMPT] = followAttempts(view)
  }
  return raw[CURRENT_ATTEMPT]()
}

/**
 * The binding has no hooks, and uses one object for all attempts. But each attempt ends in a call
 * of `commit`, `onError` or `reset` on the raw transaction, so those are wrapped, on this one alone.
 */
function followAttempts(view: TransactionView): () => AdoptedAttempt {
  const raw = view._tn
  const { commit, onError, reset } = raw
  let attempt = new AdoptedAttempt(view)
  const restart = (): void => {
    attempt.end()
    attempt = new AdoptedAttempt(view)
  }

  override(raw, 'commit', (callback?: Callback) =>
    deliver(
      attempt.commitBy(() => commit.call(raw)),
      callback,
    ),
  )
  override(raw, 'onError', (code: number, callback?: Callback) => {
    // The transaction is reset at some point in the back-off, so nothing may use it until the end.
    attempt.end()
    return deliver(onError.call(raw, code).then(restart), callback)
  })
  override(raw, 'reset', () => {
    reset.call(raw)
    restart()
  })
  return () => attempt
}

/** Assignment would fail, since the addon's methods are read-only on their prototype. */
function override(raw: RawTransaction, name: keyof RawTransaction, value: unknown): void {
  Object.defineProperty(raw, name, { value, configurable: true })
}

/** The addon's methods return a promise, unless they are given a callback. */
function deliver(result: Promise<void>, callback: Callback | undefined): Promise<void> | undefined {
  if (!callback) return result
  result.then(() => callback(undefined), callback)
  return undefined
}

class AdoptedAttempt extends FoundationDbTransaction implements AdoptedTransaction {
  readonly #guard: Guard
  readonly #afterCommit: (() => void)[] = []
  #pending = 0
  /** Set by a commit that came too early, which is never forgiven. */
  #drained: Promise<void> | undefined
  #onDrained: (() => void) | undefined

  constructor(view: TransactionView) {
    const guard = new Guard()
    super(view, guard)
    this.#guard = guard
  }

  async track<T>(work: () => Promise<T>): Promise<T> {
    this.#guard.assertActive()
    this.#pending++
    try {
      return await work()
    } finally {
      if (--this.#pending === 0) this.#onDrained?.()
    }
  }

  afterCommit(callback: () => void): void {
    this.#guard.assertActive()
    this.#afterCommit.push(callback)
  }

  async commitBy(commit: () => Promise<void>): Promise<void> {
    if (this.#pending > 0 || this.#drained) {
      // Cutting the work short would reject a promise that nobody holds, and end the process.
      this.#drained ??= new Promise((resolve) => {
        this.#onDrained = resolve
      })
      await this.#drained
      this.end()
      throw new StoreError(
        'used-after-commit',
        'The transaction was not committed, because a call on the queue was still running in it. ' +
          'Is an await missing?',
      )
    }
    this.#guard.beforeCommit()
    await commit()
    // Apart from the commit's promise, which a callback that throws must not turn into a failure.
    for (const callback of this.#afterCommit) queueMicrotask(callback)
  }

  end(): void {
    this.#guard.end()
  }

  /** A transaction that is first adopted after its commit shows that only by refusing to read. */
  protected translate(error: unknown): unknown {
    return codeOf(error) === USED_DURING_COMMIT ? usedAfterCommit({ cause: error }) : error
  }
}
