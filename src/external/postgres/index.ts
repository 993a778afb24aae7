// An external store in PostgreSQL: one table of items, and an outbox table for enqueues in the
// app's transactions, which consumers hear of by `NOTIFY`. `postgres-store.ts` implements
// `ExternalStore` with the SQL of `statements.ts`, `schema.ts` creates the tables, and `driver.ts`
// uses the app's pool.

import { anything, invalid, options, text } from '../../base/checks.js'
import { LIMITS } from '../../base/limits.js'
import type { ExternalStore } from '../store.js'
import { Driver, isPool, type PostgresClient, type PostgresPool } from './driver.js'
import { PostgresStore } from './postgres-store.js'

export type { PostgresClient, PostgresPool } from './driver.js'

export interface PostgresOptions {
  /** A `Pool` of the `pg` package, for the primary. The app ends it, after `quick.close()`. */
  readonly pool: PostgresPool
  /** Where the tables are, which are created on first use. The default is `quick`. */
  readonly schema?: string
  /** Tells this store from the namespace's others, and must never change. The default is `postgres:` and the schema. */
  readonly name?: string
}

/** PostgreSQL cuts a longer identifier short. */
const IDENTIFIER_BYTES = 63
const postgresOptions = options({
  pool: anything,
  schema: text(IDENTIFIER_BYTES),
  name: text(LIMITS.nameBytes),
})

/** Keeps items in PostgreSQL. Give it to `quick.external()`. */
export function postgres(given: PostgresOptions): ExternalStore<PostgresClient> {
  const { pool, schema = 'quick', name = `postgres:${schema}` } = postgresOptions(given, 'options')
  return new PostgresStore(new Driver(checkPool(pool)), schema, name)
}

function checkPool(pool: unknown): PostgresPool {
  if (!isPool(pool)) throw invalid('options.pool', 'a Pool of the pg package', pool)
  const { options } = Object(pool)
  if (options?.max < 2)
    throw invalid(
      "The pool's max",
      'at least 2, since one connection is kept for LISTEN',
      options.max,
    )
  return pool
}
