import { withMethods } from '../../base/checks.js'
import { QuickError } from '../../base/errors.js'
import { hash } from '../../base/hash.js'
import type {
  ExternalChange,
  ExternalCount,
  ExternalItem,
  ExternalListQuery,
  ExternalOutbox,
  ExternalReadyQuery,
  ExternalStore,
  ExternalSurvey,
  OutboxEntry,
} from '../store.js'
import { type Driver, isPool, type PostgresClient } from './driver.js'
import { namesIn, prepareSchema, quoted } from './schema.js'
import { type Statements, statementsFor } from './statements.js'

/** How `pg` gives a bigint depends on the app's type parsers. */
type Int8 = string | number | bigint

interface ItemRow extends Omit<ExternalItem, 'vestsAt' | 'expiresAt'> {
  readonly vests_at: Int8
  readonly expires_at: Int8
}

interface SurveyRow {
  readonly type: string
  readonly vests_at: Int8 | null
  readonly leased: Int8
  readonly expires_at: Int8 | null
}

type CountRow = Omit<ExternalCount, 'count'> & { readonly count: Int8 }
type OutboxRow = Omit<OutboxEntry, 'vestsAt'> & { readonly vests_at: Int8 }

const pgClient = withMethods<PostgresClient>('a client of the pg package', 'query')

/** The methods are documented on `ExternalStore`. */
export class PostgresStore implements ExternalStore<PostgresClient> {
  readonly name: string
  readonly leasesItems = true
  readonly outbox: ExternalOutbox<PostgresClient>
  readonly #driver: Driver
  readonly #schema: string
  readonly #sql: Statements

  constructor(driver: Driver, schema: string, name: string, sql = statementsFor(namesIn(schema))) {
    // Schemas that share a channel by chance only wake each other.
    const channel = `quick_${hash(Buffer.from(schema)).toString(36)}`
    this.name = name
    this.#driver = driver
    this.#schema = schema
    this.#sql = sql
    this.outbox = {
      async insert(client, tenant, items) {
        const values = [tenant, ...itemColumns(items), channel]
        // Not through the driver: the app's retry loop must see PostgreSQL's own errors.
        return idsIn((await checkClient(client).query(sql.insertWithOutbox, values)).rows)
      },
      async read(limit, tenant) {
        const rows = await driver.query<OutboxRow>(sql.readOutbox, [limit, tenant])
        return rows.map(({ vests_at, ...entry }) => ({ ...entry, vestsAt: Number(vests_at) }))
      },
      async remove(keys) {
        await driver.query(sql.removeFromOutbox, [keys])
      },
      listen: (onNews, signal) => driver.listen(`listen ${quoted(channel)}`, onNews, signal),
    }
  }

  withSignal(signal: AbortSignal): PostgresStore {
    return new PostgresStore(this.#driver.withSignal(signal), this.#schema, this.name, this.#sql)
  }

  open(owner: string): Promise<void> {
    return prepareSchema(this.#driver, this.#schema, owner)
  }

  async insert(tenant: string, items: readonly ExternalItem[]): Promise<string[]> {
    return idsIn(await this.#driver.query(this.#sql.insert, [tenant, ...itemColumns(items)]))
  }

  async update(
    tenant: string,
    changes: readonly ExternalChange[],
    client?: PostgresClient,
  ): Promise<string[]> {
    const values = [
      tenant,
      ...columns(changes, 'id', 'version', 'expiredBy'),
      ...columns(
        changes.map(({ next }) => next),
        'state',
        'version',
        'vestsAt',
        'expiresAt',
        'record',
      ),
    ]
    return idsIn(await this.#driver.query(this.#sql.update, values, client))
  }

  async get(tenant: string, id: string): Promise<ExternalItem | undefined> {
    return (await this.#items(this.#sql.get, [tenant, id]))[0]
  }

  async survey(tenant: string): Promise<ExternalSurvey[]> {
    const rows = await this.#driver.query<SurveyRow>(this.#sql.survey, [tenant])
    return rows.map((row) => ({
      type: row.type,
      vestsAt: Number(row.vests_at ?? Number.POSITIVE_INFINITY),
      leased: Number(row.leased),
      expiresAt: Number(row.expires_at ?? Number.POSITIVE_INFINITY),
    }))
  }

  ready(
    tenant: string,
    { limit, bytes, now, quotas }: ExternalReadyQuery,
  ): Promise<ExternalItem[]> {
    return this.#items(this.#sql.ready, [
      tenant,
      limit,
      bytes,
      now,
      [...quotas.keys()],
      [...quotas.values()],
    ])
  }

  list(
    tenant: string,
    { which, limit, bytes, type, now }: ExternalListQuery,
  ): Promise<ExternalItem[]> {
    const time = which === 'delayed' || which === 'expired' ? [now] : []
    return this.#items(this.#sql.list[which], [tenant, limit, bytes, type, ...time])
  }

  async count(tenant: string): Promise<ExternalCount[]> {
    const rows = await this.#driver.query<CountRow>(this.#sql.count, [tenant])
    return rows.map((row) => ({ ...row, count: Number(row.count) }))
  }

  async tenants(after: string, limit: number): Promise<string[]> {
    const rows = await this.#driver.query<{ tenant: string }>(this.#sql.tenants, [after, limit])
    return rows.map(({ tenant }) => tenant)
  }

  transact<T>(body: (client: PostgresClient) => Promise<T>): Promise<T> {
    return this.#driver.transact(body)
  }

  async #items(text: string, values: unknown[]): Promise<ExternalItem[]> {
    const rows = await this.#driver.query<ItemRow>(text, values)
    return rows.map(({ vests_at, expires_at, ...item }) => ({
      ...item,
      vestsAt: Number(vests_at),
      expiresAt: Number(expires_at),
    }))
  }
}

function checkClient(client: unknown): PostgresClient {
  if (!isPool(client)) return pgClient(client, 'client')
  throw new QuickError(
    'INVALID_ARGUMENT',
    "client is a pool, which would commit the items outside the app's transaction. Give the client that began it, from pool.connect()",
  )
}

function itemColumns(items: readonly ExternalItem[]): unknown[][] {
  return [
    ...columns(items, 'id', 'type', 'priority', 'uid'),
    ...columns(items, 'state', 'version', 'vestsAt', 'expiresAt', 'record', 'payload'),
  ]
}

/** One array for each field, as `unnest` takes them. */
function columns<T>(rows: readonly (T | undefined)[], ...fields: (keyof T)[]): unknown[][] {
  return fields.map((field) => rows.map((row) => row?.[field] ?? null))
}

function idsIn(rows: readonly unknown[]): string[] {
  return (rows[0] as { ids: string[] }).ids
}
