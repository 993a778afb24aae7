import { QuickError } from '../../base/errors.js'
import { describeError } from '../../job/describe-error.js'
import { unlessAborted } from '../unless-aborted.js'

/** What is used of a `pg` client. The package is optional, so its own types cannot appear here. */
export interface PostgresClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[]; command?: string }>
}

export interface PooledClient extends PostgresClient {
  release(destroy?: boolean): void
  on(event: 'error' | 'notification', listener: (value: unknown) => void): unknown
  off(event: 'error' | 'notification', listener: (value: unknown) => void): unknown
}

/** What is used of a `pg` pool. */
export interface PostgresPool {
  connect(): Promise<PooledClient>
}

/** Classes of SQLSTATE that say nothing against the statement: connection, contention, resources, shutdown. */
const TRANSIENT = /^(08|40|53|57|25006)/

/**
 * A `pool.connect()` cannot be cancelled, so no new request is made while this many abandoned
 * requests are pending.
 */
const MAX_ABANDONED = 4

/** Runs statements on the app's pool, and says what their errors mean. */
export class Driver {
  readonly #pool: PostgresPool
  readonly #signal: AbortSignal | undefined
  readonly #abandoned: Set<Promise<PooledClient>>

  constructor(
    pool: PostgresPool,
    signal?: AbortSignal,
    abandoned = new Set<Promise<PooledClient>>(),
  ) {
    this.#pool = pool
    this.#signal = signal
    this.#abandoned = abandoned
  }

  /** A driver that closes its connection, or gives it back unused, when `signal` aborts. */
  withSignal(signal: AbortSignal): Driver {
    return new Driver(this.#pool, signal, this.#abandoned)
  }

  /** Runs the statement on `client` if given, and otherwise in a transaction of its own. */
  async query<Row>(text: string, values: unknown[] = [], client?: PostgresClient): Promise<Row[]> {
    const run = (on: PostgresClient): Promise<{ rows: unknown[] }> =>
      on.query(text, values).catch(explain)
    return (await (client ? run(client) : this.#withClient(run))).rows as Row[]
  }

  transact<T>(body: (client: PostgresClient) => Promise<T>): Promise<T> {
    return this.#withClient(async (client) => {
      // At a stricter level, a renewal of the item's lease would make its completion fail.
      await this.query('begin isolation level read committed', [], client)
      const result = await body(client)
      const { command } = await client.query('commit').catch(explain)
      if (command === 'ROLLBACK') throw rolledBack()
      return result
    })
  }

  /** Resolves when `signal` aborts, and rejects when the connection is lost. */
  async listen(statement: string, onNews: () => void, signal: AbortSignal): Promise<void> {
    const client = await this.#connect()
    let stop = (): void => {}
    try {
      await new Promise<void>((resolve, reject) => {
        if (signal.aborted) return resolve()
        stop = resolve
        signal.addEventListener('abort', stop)
        client.on('error', reject)
        client.on('notification', onNews)
        client.query(statement).then(onNews, reject)
      })
    } finally {
      signal.removeEventListener('abort', stop)
      client.release(true)
    }
  }

  /** After an error the connection is closed: that rolls back, and shuts out code that still holds it. */
  async #withClient<T>(use: (client: PostgresClient) => Promise<T>): Promise<T> {
    const client = await this.#connect()
    // An `error` event with no listener would end the process. The next statement fails instead.
    const ignore = (): void => {}
    client.on('error', ignore)
    try {
      const result = await unlessAborted(use(client), this.#signal)
      client.off('error', ignore)
      client.release()
      return result
    } catch (error) {
      client.release(true)
      throw error
    }
  }

  async #connect(): Promise<PooledClient> {
    if (this.#signal && this.#abandoned.size >= MAX_ABANDONED)
      throw notConnected('earlier calls are still waiting for the pool')
    const request = this.#pool.connect()
    try {
      return await unlessAborted(request, this.#signal)
    } catch (cause) {
      this.#abandoned.add(request)
      void request
        .then((client) => client.release())
        .catch(() => {})
        .then(() => this.#abandoned.delete(request))
      throw notConnected(describeError(cause).message, { cause })
    }
  }
}

/** A `pg` `Client` also has `connect()`, so `totalCount` tells a pool from a client. */
export function isPool(value: unknown): value is PostgresPool {
  const { connect, totalCount } = Object(value)
  return typeof connect === 'function' && totalCount !== undefined
}

function notConnected(why: string, options?: { cause: unknown }): QuickError {
  const message = `Could not connect to PostgreSQL (${why}). Check the server and the pool's settings`
  return new QuickError('STORE_UNAVAILABLE', message, options)
}

function rolledBack(): QuickError {
  return new QuickError(
    'STORE_FAILED',
    'PostgreSQL rolled the transaction back, because a statement in it had failed. Let that error pass, or use a savepoint',
  )
}

/** A statement that the server refused was not applied. Any other error is passed on as an outage. */
function explain(cause: unknown): never {
  const { severity, code, message } = Object(cause)
  if (severity === undefined || TRANSIENT.test(code)) throw cause
  throw new QuickError('STORE_FAILED', `PostgreSQL refused a statement: ${message} (${code})`, {
    cause,
  })
}
