import { QuickError } from '../../base/errors.js'
import { hash } from '../../base/hash.js'
import { show } from '../../base/show.js'
import type { Driver, PostgresClient } from './driver.js'

/** The quoted names of what a schema holds. */
export interface Names {
  readonly schema: string
  readonly meta: string
  readonly items: string
  readonly outbox: string
}

interface Meta {
  readonly version: number
  readonly owner: string
}

/** Step n takes a schema from version n to n + 1. A step that has been released never changes. */
const MIGRATIONS: readonly ((names: Names) => string)[] = [
  ({ meta, items, outbox }) => `
    create table ${meta} (version integer not null, owner text not null);
    create table ${items} (
      tenant text collate "C" not null,
      id text collate "C" not null,
      type text collate "C" not null,
      priority integer not null,
      uid text collate "C" not null,
      state text not null check (state in ('waiting', 'leased', 'dead')),
      version text not null,
      vests_at bigint not null,
      expires_at bigint not null,
      record bytea not null,
      payload bytea not null,
      primary key (tenant, id)
    );
    create index quick_items_waiting on ${items} (tenant, type, priority, vests_at, uid) where state = 'waiting';
    create index quick_items_leased on ${items} (tenant, expires_at) where state = 'leased';
    create index quick_items_dead on ${items} (tenant, vests_at) where state = 'dead';
    create table ${outbox} (
      key bigint generated always as identity primary key,
      tenant text collate "C" not null,
      type text collate "C" not null,
      vests_at bigint not null
    )`,
]

export function namesIn(name: string): Names {
  const schema = quoted(name)
  return {
    schema,
    meta: `${schema}.quick_meta`,
    items: `${schema}.quick_items`,
    outbox: `${schema}.quick_outbox`,
  }
}

export function quoted(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`
}

/** Creates or upgrades the tables. If they are current it only reads, and so needs no right to create. */
export async function prepareSchema(driver: Driver, schema: string, owner: string): Promise<void> {
  const meta = await driver.transact(async (client) => {
    const found = await readMeta(driver, client, schema)
    return found && found.version >= MIGRATIONS.length
      ? found
      : migrate(driver, client, schema, owner)
  })
  if (meta.version > MIGRATIONS.length) {
    throw new QuickError(
      'UNSUPPORTED_FORMAT',
      `Schema ${show(schema)} has version ${meta.version}, and this release reads up to ${MIGRATIONS.length}. Upgrade fdb-quick`,
    )
  }
  // Two owners would empty each other's outbox.
  if (meta.owner !== owner) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      `Schema ${show(schema)} belongs to the namespace and store ${show(meta.owner)}, not to ${show(owner)}. Use another schema`,
    )
  }
}

async function migrate(
  driver: Driver,
  client: PostgresClient,
  schema: string,
  owner: string,
): Promise<Meta> {
  const names = namesIn(schema)
  const run = (text: string, ...values: unknown[]): Promise<unknown[]> =>
    driver.query(text, values, client)
  await run('select pg_advisory_xact_lock($1)', hash(Buffer.from(`fdb-quick ${schema}`)))
  const found = await readMeta(driver, client, schema)
  if (found && found.version >= MIGRATIONS.length) return found
  // `if not exists` would need the right to create a schema, even where there is one.
  const schemas = await run('select from pg_catalog.pg_namespace where nspname = $1', schema)
  if (schemas.length === 0) await run(`create schema ${names.schema}`)
  for (const step of MIGRATIONS.slice(found?.version ?? 0)) await run(step(names))
  const meta = { version: MIGRATIONS.length, owner: found?.owner ?? owner }
  await run(`delete from ${names.meta}`)
  await run(`insert into ${names.meta} (version, owner) values ($1, $2)`, meta.version, meta.owner)
  return meta
}

async function readMeta(
  driver: Driver,
  client: PostgresClient,
  schema: string,
): Promise<Meta | undefined> {
  const exists = `select from pg_catalog.pg_tables where schemaname = $1 and tablename = 'quick_meta'`
  if ((await driver.query(exists, [schema], client)).length === 0) return undefined
  return (
    await driver.query<Meta>(`select version, owner from ${namesIn(schema).meta}`, [], client)
  )[0]
}
