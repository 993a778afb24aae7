// The `Store` on FoundationDB, through the optional `foundationdb` package (binding.ts). Each
// attempt is a new FoundationDB transaction, and faults.ts turns its error codes into
// `StoreError`s. For `within()`, adoption.ts wraps a transaction that the app retries and commits
// itself.

import { existsSync } from 'node:fs'
import { type Clock, systemClock } from '../../base/clock.js'
import { QuickError } from '../../base/errors.js'
import { Lifetime } from '../lifetime.js'
import type { AdoptedTransaction, Attempt, AttemptOptions, Store } from '../store.js'
import type { StoreError } from '../store-error.js'
import { adopt } from './adoption.js'
import { type Database, isFoundationDbDatabase, loadBinding } from './binding.js'
import { preventHangAtExit } from './exit-hook.js'
import { codeOf, recognise, toStoreError } from './faults.js'
import { FoundationDbAttempt } from './foundationdb-attempt.js'

export { isFoundationDbDatabase }

const NO_CLUSTER_FILE_FOUND = 1515

/**
 * Opens a cluster by its file (FoundationDB's default one, if undefined), or uses the app's own
 * `Database`, without its prefix and encodings, and never closes it. It does not wait for a server.
 */
export async function openFoundationDbStore(
  source: { clusterFile: string | undefined } | { database: object },
): Promise<Store> {
  if (!('database' in source)) {
    const database = openDatabase(source.clusterFile)
    return new FoundationDbStore(database, () => database.close())
  }
  if (!isFoundationDbDatabase(source.database)) {
    throw new QuickError('INVALID_ARGUMENT', 'Expected a Database of the `foundationdb` package')
  }
  return new FoundationDbStore((source.database as Database).getRoot(), () => {})
}

function openDatabase(clusterFile: string | undefined): Database {
  if (clusterFile !== undefined && !existsSync(clusterFile)) {
    const message = `There is no FoundationDB cluster file at ${clusterFile}`
    throw new QuickError('STORE_NOT_FOUND', message)
  }
  const binding = loadBinding()
  try {
    return binding.open(clusterFile)
  } catch (cause) {
    const file = clusterFile ?? 'named by FDB_CLUSTER_FILE or in the default place'
    throw new QuickError(
      codeOf(cause) === NO_CLUSTER_FILE_FOUND ? 'STORE_NOT_FOUND' : 'STORE_FAILED',
      `Cannot use the FoundationDB cluster file ${file}: ${(cause as Error).message}`,
      { cause },
    )
  }
}

class FoundationDbStore implements Store {
  readonly clock: Clock = systemClock
  readonly losesCommitResults: boolean = true
  readonly #root: Database
  readonly #release: () => void
  readonly #lifetime = new Lifetime()

  constructor(root: Database, release: () => void) {
    this.#root = root
    this.#release = release
    preventHangAtExit()
  }

  begin(options: AttemptOptions): Attempt {
    this.#lifetime.assertOpen()
    try {
      return new FoundationDbAttempt(this.#root.rawCreateTransaction(), this.#lifetime, options)
    } catch (error) {
      throw toStoreError(error, 'before-commit')
    }
  }

  recognise(error: unknown): StoreError | undefined {
    return recognise(error, 'before-commit')
  }

  watch(key: Buffer, seen: Buffer | undefined, signal: AbortSignal): Promise<void> {
    return this.#lifetime.watch(signal, async (ended) => {
      try {
        await this.#waitForChange(key, seen, ended)
      } catch (error) {
        if (!ended.aborted) throw toStoreError(error, 'before-commit')
      }
    })
  }

  adopt(native: unknown): AdoptedTransaction {
    this.#lifetime.assertOpen()
    return adopt(native, this.#root)
  }

  close(): Promise<void> {
    return this.#lifetime.close(this.#release)
  }

  /** Has no timeout, so it waits out an unreachable cluster, and rejects when `ended` aborts. */
  async #waitForChange(key: Buffer, seen: Buffer | undefined, ended: AbortSignal): Promise<void> {
    const raw = this.#root.rawCreateTransaction()._tn
    ended.addEventListener('abort', () => raw.cancel())
    const value = await raw.get(key, true)
    if (ended.aborted || (value && seen ? !value.equals(seen) : value !== seen)) return
    const watch = raw.watch(key, false)
    // Once committed, a watch outlives its transaction.
    ended.addEventListener('abort', () => watch.cancel())
    await Promise.all([raw.commit(), watch.promise])
  }
}
