import { QuickError } from '../base/errors.js'
import { describeError } from '../job/describe-error.js'

/** What is used of a `pg` client. The package is optional, so its own types cannot appear here. */
export interface PostgresClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>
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

/** Runs statements on the app's pool, and says what their errors mean. */
export class Driver {
  readonly #pool: PostgresPool

  constructor(pool: PostgresPool) {
    this.#pool = pool
  }

  /** On `client` if there is one, and otherwise in a transaction of its own. */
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
      await this.query('commit', [], client)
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
    // Unheard, the event would end the process. The next statement fails in its place.
    const ignore = (): void => {}
    client.on('error', ignore)
    try {
      const result = await use(client)
      client.off('error', ignore)
      client.release()
      return result
    } catch (error) {
      client.release(true)
      throw error
    }
  }

  #connect(): Promise<PooledClient> {
    return this.#pool.connect().catch((cause: unknown) => {
      const message = `Could not connect to PostgreSQL (${describeError(cause).message}). Check the server and the pool's settings`
      throw new QuickError('STORE_UNAVAILABLE', message, { cause })
    })
  }
}

/** A statement that the server refused was not applied. Any other error is passed on as an outage. */
function explain(cause: unknown): never {
  const { severity, code, message } = Object(cause)
  if (severity === undefined || TRANSIENT.test(code)) throw cause
  throw new QuickError('STORE_FAILED', `PostgreSQL refused a statement: ${message} (${code})`, {
    cause,
  })
}
