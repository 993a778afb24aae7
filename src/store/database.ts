import { setMaxListeners } from 'node:events'
import { type Backoff, backoffDelay } from '../base/backoff.js'
import { sleep } from '../base/clock.js'
import { QuickError } from '../base/errors.js'
import type { Random } from '../base/random.js'
import { CommitMarkers, type Marker } from './commit-markers.js'
import type { Subspace } from './keys.js'
import { STORE_LIMITS } from './limits.js'
import type { Attempt, ReadVersion, Store, Transaction } from './store.js'
import type { StoreError } from './store-error.js'

const BACKOFF: Backoff = { initial: 2, max: 500, factor: 2, jitter: 1 }
const MAX_CONFLICTS = 100
/** One attempt that is too old may be bad luck. Several mean that the body is too slow. */
const MAX_TOO_OLD = 3

export type Body<T> = (tx: Transaction, attempt: number) => Promise<T>

export interface RunOptions {
  /** How many conflicts end the loop. */
  readonly maxConflicts?: number
  readonly staleReads?: boolean
  /** Makes every attempt at this version. The first conflict then ends the loop. */
  readonly readVersion?: ReadVersion
}

export interface DatabaseOptions {
  /** What an error calls the store, where there are several. */
  readonly label?: string
  /** The subspace for commit markers. */
  readonly markers: Subspace
  readonly random: Random
  /** How long a call keeps trying a store that does not answer. */
  readonly timeout: number
}

/** A store behind the library's one retry loop. */
export class Database {
  readonly store: Store
  readonly #markers: CommitMarkers
  readonly #random: Random
  readonly #timeout: number
  readonly #label: string
  readonly #closing = new AbortController()

  constructor(store: Store, options: DatabaseOptions) {
    setMaxListeners(0, this.closed)
    this.store = store
    this.#markers = new CommitMarkers(options.markers, options.random)
    this.#random = options.random
    this.#timeout = options.timeout
    this.#label = options.label ?? 'The store'
  }

  get closed(): AbortSignal {
    return this.#closing.signal
  }

  /** Runs `body` until it has read one consistent version. Nothing is committed. */
  read<T>(body: Body<T>, options: RunOptions = {}): Promise<T> {
    return this.#retry(options, body)
  }

  /**
   * Runs `body` until it commits, and applies it at most once. Any error but `COMMIT_UNKNOWN`
   * means that nothing was applied.
   */
  write<T>(body: Body<T>, options: RunOptions = {}): Promise<T> {
    return this.#retry(options, async (tx, attempt) => {
      const result = await body(tx, attempt)
      const { losesCommitResults, clock } = this.store
      const marker = losesCommitResults ? this.#markers.write(tx, clock.now()) : undefined
      try {
        await tx.commit()
      } catch (error) {
        await this.#confirmApplied(error, marker)
      }
      return result
    })
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await this.store.close()
  }

  /** Returns only if the failed commit was in fact applied. */
  async #confirmApplied(error: unknown, marker: Marker | undefined): Promise<void> {
    if (this.store.recognise(error)?.fault !== 'unknown-result') throw error
    if (marker === undefined) throw commitUnknown(error)
    const outcome = await this.#retry({}, async (tx) => {
      const found = await this.#markers.outcome(tx, marker)
      await tx.commit()
      return found
    }).catch((cause: unknown) => {
      throw commitUnknown(cause)
    })
    if (outcome === 'forgotten') throw commitUnknown(error)
    if (outcome === 'not-applied') throw error
  }

  async #retry<T>(
    options: RunOptions,
    run: (tx: Attempt, attempt: number) => Promise<T>,
  ): Promise<T> {
    const { clock } = this.store
    const { maxConflicts = MAX_CONFLICTS, staleReads, readVersion } = options
    const limits = readVersion
      ? { conflict: 1, 'too-old': 1 }
      : { conflict: maxConflicts, 'too-old': MAX_TOO_OLD }
    let answeredAt = clock.now()
    for (let attempt = 1; ; attempt++) {
      if (this.closed.aborted) throw closed()
      const tx = this.store.begin({ timeout: this.#timeout, staleReads, readVersion })
      try {
        return await run(tx, attempt)
      } catch (error) {
        const failure = this.store.recognise(error)
        if (failure === undefined) throw error
        if (failure.fault === 'conflict' || failure.fault === 'too-old') {
          if (--limits[failure.fault] === 0) throw gaveUp(failure, attempt)
          answeredAt = clock.now()
        } else if (failure.fault === 'unavailable' || failure.fault === 'unknown-result') {
          if (clock.now() - answeredAt >= this.#timeout)
            throw unavailable(this.#label, failure, this.#timeout)
        } else {
          throw failure
        }
      } finally {
        tx.close()
      }
      if (attempt > 1) await sleep(clock, backoffDelay(BACKOFF, attempt - 1, this.#random))
    }
  }
}

export function closed(): QuickError {
  return new QuickError('CLOSED', 'This connection is closed. Call connect() for a new one')
}

function gaveUp(cause: StoreError, attempts: number): QuickError {
  const reason =
    cause.fault === 'conflict'
      ? 'kept conflicting with others. Spread the contended data over more keys'
      : `takes longer than ${STORE_LIMITS.transactionAge}ms. Move slow work out of it`
  return new QuickError(
    cause.code,
    `Gave up after ${attempts} attempts: the transaction ${reason}`,
    { cause },
  )
}

function unavailable(label: string, cause: StoreError, timeout: number): QuickError {
  return new QuickError(
    'STORE_UNAVAILABLE',
    `${label} did not answer within ${timeout}ms, and nothing was written. ` +
      `Check that it is running and reachable (${cause.message})`,
    { cause },
  )
}

function commitUnknown(cause: unknown): QuickError {
  return new QuickError(
    'COMMIT_UNKNOWN',
    'The store was lost during a commit, which may or may not have been applied. ' +
      'Check before repeating it, or enqueue with an id and dedupeFor',
    { cause },
  )
}
