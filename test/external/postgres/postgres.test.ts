import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { pino } from 'pino'
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { POSTGRES } from '../../../scripts/programs.js'
import { type PostgresClient, postgres } from '../../../src/external/postgres/index.js'
import {
  connect,
  defineJob,
  type ExternalItem,
  type Quick,
  type QuickEvents,
} from '../../../src/index.js'
import { SOUND, upTo } from '../../support/handlers.js'
import { MemoryExternalDatabase } from '../../support/memory-external-store.js'
import { startPostgres } from '../../support/postgres-server.js'
import { hasProgram, skipWithout } from '../../support/skips.js'
import { type StoreKind, scratchLocation, storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<unknown>('job', {
  retry: { maxAttempts: 2, backoff: { initial: 1, max: 1 } },
})
/** With no sweep to fall back on, only a notification can start an item. */
const NO_SWEEP = { pollInterval: '1h' } as const

let server: Awaited<ReturnType<typeof startPostgres>>
beforeAll(async () => {
  if (hasProgram(POSTGRES)) server = await startPostgres()
})
beforeEach(({ skip }) => skipWithout(POSTGRES, skip))
afterAll(() => server?.remove())

function newPool(options: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: server.url, ...options }).on('error', () => {})
  onTestFinished(() => pool.end())
  return pool
}

const newSchema = () => `Odd "name"; $1 ${randomUUID()}`

async function open(kind: StoreKind) {
  const [pool, schema, location] = [newPool(), newSchema(), scratchLocation(kind)]
  const quick = await connect(location.url, {
    namespace: location.namespace,
    logger: pino({ level: 'silent' }),
  })
  onTestFinished(() => quick.close({ timeout: '2s' }))
  const orders = quick.external(postgres({ pool, schema }))
  const acme = orders.tenant('acme')
  const enqueueIn = async (ending: 'commit' | 'rollback', payload: unknown) => {
    const client = await pool.connect()
    await client.query('begin')
    await acme.within(client).enqueue(job, payload)
    await client.query(ending)
    client.release()
  }
  return { pool, schema, location, quick, orders, acme, enqueueIn }
}

function next(quick: Quick, event: keyof QuickEvents, count = 1) {
  let left = count
  return new Promise<void>((resolve) => quick.on(event, () => --left === 0 && resolve()))
}

function item(id: string, fields: Partial<ExternalItem> = {}): ExternalItem {
  const status = {
    state: 'waiting',
    version: 'v1',
    vestsAt: 10,
    expiresAt: 0,
    record: Buffer.of(0, 92),
  } as const
  return {
    id,
    type: 'a',
    priority: 0,
    uid: id,
    payload: Buffer.alloc(10, 34),
    ...status,
    ...fields,
  }
}

describe.each(storeKinds)('with pointers on %s', (kind) => {
  test("an item of the app's transaction starts on its commit, and never after a rollback", async () => {
    const { quick, orders, acme, enqueueIn } = await open(kind)
    const seen: unknown[] = []
    await quick.consume({ handlers: [job.handler((payload) => seen.push(payload))], ...NO_SWEEP })
    const large = `'"\\\0é${'x'.repeat(500_000)}`
    for (const enqueue of [
      () => acme.enqueue(job, large),
      () => enqueueIn('commit', 2),
      () => enqueueIn('commit', 3),
    ]) {
      await enqueueIn('rollback', 'never')
      await Promise.all([next(quick, 'completed'), enqueue()])
    }
    expect(seen).toEqual([large, 2, 3])
    expect([await acme.peek(), await orders.verify()]).toEqual([[], SOUND])
  })

  test("a transactional handler's writes and enqueues happen once, among competing consumers", async () => {
    const { pool, quick, acme } = await open(kind)
    await pool.query(`create table effects_${kind} (n integer)`)
    const handler = job.transactionalHandler(async (payload, tx, { item }) => {
      const n = payload as number
      await (tx.native as PostgresClient).query(`insert into effects_${kind} values ($1)`, [n])
      if (n < 20) await tx.enqueue(job, n + 20, { id: item.id })
      if (n % 10 === 0 && item.attempt === 1) throw new Error('once')
    })
    for (const _ of upTo(2)) await quick.consume({ handlers: [handler], concurrency: 3 })
    const entries = upTo(20).map((payload) => ({ payload, id: `n${payload}` }))
    await Promise.all([next(quick, 'completed', 40), acme.enqueueMany(job, entries)])
    const { rows } = await pool.query(`select n from effects_${kind} order by n`)
    expect(rows.map(({ n }) => n)).toEqual(upTo(40))
  })
})

test('the item of a producer that is killed right after its commit still runs', async () => {
  const { quick, schema, location } = await open('embedded')
  const script = fileURLToPath(new URL('killed-producer.js', import.meta.url))
  const settings = JSON.stringify({ ...location, schema, connectionString: server.url })
  const [, signal] = await once(
    spawn(process.execPath, [script, settings], { stdio: 'inherit' }),
    'exit',
  )
  expect(signal).toBe('SIGKILL')
  const payload = await new Promise((resolve) =>
    quick.consume({ handlers: [job.handler(resolve)] }),
  )
  expect(payload).toBe(7)
})

test('consumers listen again after PostgreSQL has crashed and come back', async () => {
  const { quick, acme, enqueueIn } = await open('memory')
  await quick.consume({ handlers: [job.handler(() => {})], ...NO_SWEEP })
  await Promise.all([next(quick, 'completed'), enqueueIn('commit', 1)])
  await server.crash()
  await expect(acme.stats()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
  await server.start()
  for (const n of [2, 3]) await Promise.all([next(quick, 'completed'), enqueueIn('commit', n)])
  expect(await acme.stats()).toMatchObject({ total: 0 })
})

test('a transactional handler commits nothing if its item is cancelled, or it hangs', async () => {
  const { pool, quick, acme } = await open('memory')
  await pool.query('create table undone (n integer)')
  const hasty = defineJob<string>('hasty', { timeout: '200ms', retry: { maxAttempts: 1 } })
  const handler = hasty.transactionalHandler(async (mishap, tx, { item }) => {
    await (tx.native as PostgresClient).query('insert into undone values (1)')
    await (mishap === 'cancel' ? acme.cancel(item.id) : new Promise(() => {}))
  })
  await quick.consume({ handlers: [handler], abortGrace: '50ms' })
  await Promise.all([next(quick, 'leaseLost'), acme.enqueue(hasty, 'cancel')])
  await Promise.all([next(quick, 'dead'), acme.enqueue(hasty, 'hang')])
  // The lock is granted only once both transactions have ended.
  await pool.query('begin; lock table undone; commit')
  expect((await pool.query('select from undone')).rowCount).toBe(0)
})

test("an error in the app's transaction passes through as it is", async () => {
  const { pool, acme } = await open('memory')
  const client = await pool.connect()
  await client.query('begin read only')
  await expect(acme.within(client).enqueue(job, 1)).rejects.toMatchObject({ code: '25006' })
  client.release(true)
  await expect(acme.within({} as never).enqueue(job, 1)).rejects.toThrow(
    /client must be a client of/,
  )
})

test('within refuses a pool, whose statements are in no transaction', async () => {
  const { pool, acme } = await open('memory')
  await expect(acme.within(pool).enqueue(job, 1)).rejects.toThrow(/client is a pool/)
  expect(await acme.stats()).toMatchObject({ total: 0 })
})

test('a commit that PostgreSQL turns into a rollback fails', async () => {
  const swallow = (client: PostgresClient) => client.query('select 1 / 0').catch(() => {})
  await expect(postgres({ pool: newPool() }).transact?.(swallow)).rejects.toThrow(
    /rolled the transaction back/,
  )
})

test('calls that time out keep no connection, and do not pile up before the pool', async () => {
  const { world, quick } = await openWorld('memory')
  const [pool, schema] = [newPool({ max: 2 }), newSchema()]
  const acme = quick.external(postgres({ pool, schema })).tenant('acme')
  const timeOut = () =>
    expect(world.finish(acme.stats())).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
  await acme.stats()
  const locker = await newPool().connect()
  await locker.query(`begin; lock table ${pg.escapeIdentifier(schema)}.quick_items`)
  await timeOut()
  const left = pool.totalCount
  locker.release(true)
  expect(left).toBe(0)

  const held = [await pool.connect(), await pool.connect()]
  for (const _ of upTo(8)) await timeOut()
  const queued = pool.waitingCount
  for (const client of held) client.release()
  expect(queued).toBe(4)
  await pool.query('select')
  expect(await acme.stats()).toMatchObject({ total: 0 })
})

test('many can create the schema at once, and a newer or a foreign one is refused', async () => {
  const [pool, schema] = [newPool(), newSchema()]
  const openAs = (owner: string) => postgres({ pool, schema }).open?.(owner)
  await Promise.all(upTo(8).map(() => openAs('shop')))
  await expect(openAs('other')).rejects.toThrow(/belongs to .*shop/)
  const { rowCount } = await pool.query(
    `update ${pg.escapeIdentifier(schema)}.quick_meta set version = 2`,
  )
  expect(rowCount).toBe(1)
  await expect(openAs('shop')).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' })
})

test('bad options are refused by name', () => {
  expect(() => postgres({ pool: new pg.Client(server.url) as never })).toThrow(
    /options.pool must be a Pool/,
  )
  expect(() => postgres({ pool: newPool({ max: 1 }) })).toThrow(/max must be at least 2/)
  expect(() => postgres({ pool: newPool(), schema: 's'.repeat(64) })).toThrow(
    /options.schema must be at most 63/,
  )
})

test('it answers as the in-memory store does', async () => {
  const real = postgres({ pool: newPool(), schema: newSchema() })
  await real.open?.('test')
  const model = new MemoryExternalDatabase().connect() as typeof real
  const items = upTo(30).map((n) =>
    item(`i${n}`, { type: 'abc'[n % 3], priority: (n % 4) - 1, vestsAt: (n * 7) % 30 }),
  )
  const status = (state: 'leased' | 'dead', expiresAt: number) =>
    ({ state, version: 'v2', vestsAt: 3, expiresAt, record: Buffer.of(1) }) as const
  const page = { now: 20, limit: 100, bytes: 1_000 }
  const quotas = new Map([
    ['a', 2],
    ['b', 50],
  ])
  const sorted = async (list: Promise<unknown[]>) =>
    (await list).map((each) => JSON.stringify(each, Object.keys(Object(each)).sort())).sort()
  const steps: ((store: typeof real) => Promise<unknown>)[] = [
    (store) => sorted(store.insert('t', items.slice(0, 20))),
    (store) => sorted(store.insert('t', items.slice(10))),
    (store) => store.insert('u', [item('i1')]),
    (store) =>
      sorted(
        store.update('t', [
          { id: 'i1', version: 'v1', next: status('leased', 15) },
          { id: 'i2', version: 'v1', next: status('leased', 25) },
          { id: 'i3', version: 'v1', next: status('dead', 0) },
          { id: 'i4', version: 'v1', next: undefined },
          { id: 'i5', version: 'stale', next: undefined },
          { id: 'none', version: 'v1', next: status('dead', 0) },
        ]),
      ),
    (store) => store.update('t', [{ id: 'i2', version: 'v2', expiredBy: 20, next: undefined }]),
    (store) => Promise.all([store.get('t', 'i1'), store.get('t', 'i4'), store.get('u', 'i1')]),
    (store) => sorted(store.survey('t', 20)),
    (store) => store.ready('t', { ...page, quotas }),
    (store) => store.ready('t', { ...page, quotas, limit: 3 }),
    (store) => store.ready('t', { ...page, quotas, bytes: 15 }),
    (store) => store.list('t', { ...page, which: 'delayed', type: 'c' }),
    (store) => store.list('t', { ...page, which: 'leased' }),
    (store) => store.list('t', { ...page, which: 'expired' }),
    (store) => store.list('t', { ...page, which: 'dead' }),
    (store) => Promise.all([store.tenants('', 1), store.tenants('t', 5), store.tenants('u', 5)]),
  ]
  for (const step of steps) expect(await step(real), String(step)).toEqual(await step(model))
})

test('a visit reads through neither unvested items nor types that it leaves', async () => {
  const [pool, schema] = [newPool(), newSchema()]
  const client = await pool.connect()
  onTestFinished(() => client.release(true))
  const only = { query: client.query.bind(client), release() {}, on() {}, off() {} }
  const store = postgres({ pool: { totalCount: 1, connect: async () => only } as never, schema })
  await store.open?.('test')
  await store.insert('t', [
    ...upTo(3_000).map((n) => item(`late${n}`, { priority: -1, vestsAt: 99 })),
    ...upTo(3_000).map((n) => item(`held${n}`, { priority: -1, type: 'held' })),
    ...upTo(3_000).map((n) => item(`due${n}`)),
  ])
  const rowsRead = async () => {
    const counts = 'select seq_tup_read + idx_tup_fetch as n from pg_stat_xact_user_tables'
    const { rows } = await client.query(
      `${counts} where schemaname = $1 and relname = 'quick_items'`,
      [schema],
    )
    return Number(rows[0].n)
  }
  for (const statistics of ['select', 'analyze']) {
    await client.query(statistics)
    await client.query('begin')
    const before = await rowsRead()
    await store.survey('t', 20)
    const ready = await store.ready('t', {
      quotas: new Map([['a', 5]]),
      now: 20,
      limit: 5,
      bytes: 1e6,
    })
    const changes = ready.map((each, n) => ({ ...each, next: n < 2 ? undefined : each }))
    expect(await store.update('t', changes)).toHaveLength(5)
    expect((await rowsRead()) - before).toBeLessThan(50)
    await client.query('rollback')
  }
})
