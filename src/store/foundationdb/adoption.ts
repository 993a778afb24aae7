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

/**
 * Stored as a property, since a `WeakMap` entry would delay the transaction's garbage collection.
 */
const CURRENT_ATTEMPT = Symbol('current attempt')

type TrackedTransaction = RawTransaction & { [CURRENT_ATTEMPT]?: () => AdoptedAttempt }

/** The attempt that the app's transaction is now making, given any view of it. */
export function adopt(native: unknown, root: Database): AdoptedTransaction {
  if (!isTransactionView(native)) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      "Expected a transaction of the `foundationdb` package, such as the argument of doTn's callback",
    )
  }
  const raw: TrackedTransaction = native._tn
  if (raw[CURRENT_ATTEMPT] === undefined) {
    const view = native.at(root)
    // The package cannot turn a snapshot view into a normal one. Nobody else has this new view, so
    // its flag is safe to set.
    view.isSnapshot = false
    raw[CURRENT_ATTEMPT] = trackAttempts(view)
  }
  return raw[CURRENT_ATTEMPT]()
}

/**
 * Returns a function that gives the current attempt. The binding has no hooks, and uses one object
 * for all attempts. But each attempt ends in a call of `commit`, `onError` or `reset` on the raw
 * transaction, so those methods are wrapped, on this instance only.
 */
function trackAttempts(view: TransactionView): () => AdoptedAttempt {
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
    // The binding resets the transaction at some point in its back-off, so nothing may use it until
    // the back-off ends.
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
  /** Set if the app commits while tracked work is pending. Every later commit then fails too. */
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
    // Run outside the commit's promise, so that a callback that throws cannot make the commit fail.
    for (const callback of this.#afterCommit) queueMicrotask(callback)
  }

  end(): void {
    this.#guard.end()
  }

  /** If a transaction is first adopted after its commit, a failed read is the only sign of that. */
  protected translate(error: unknown): unknown {
    return codeOf(error) === USED_DURING_COMMIT ? usedAfterCommit({ cause: error }) : error
  }
}
