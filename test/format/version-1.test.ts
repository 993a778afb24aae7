import protobuf from 'protobufjs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { Subspace } from '../../src/store/keys.js'
import { readAll } from '../../src/store/paging.js'
import { commit, read } from '../store/attempts.js'
import { storeKinds } from '../support/stores.js'
import { World } from '../support/world.js'
import { type Loaded, loadRows, openFolder, ROWS, WRITTEN_AT } from './fixture.js'

const Order = new protobuf.Type('Order').add(new protobuf.Field('number', 1, 'uint32'))
const timeAt = (milliseconds: number) => new Date(WRITTEN_AT + milliseconds)
const SOUND = { ok: true, problems: [], uncounted: [] }

/** Opens the fixture at the time when it was written. */
async function open({ store, namespace }: Loaded) {
  const world = new World(store, namespace)
  onTestFinished(() => world.close())
  world.clock.jump(WRITTEN_AT - world.clock.now())
  const { quick } = await world.connect()
  return { store, world, quick, acme: quick.tenant('acme') }
}

const SOURCES: [string, () => Promise<Loaded>][] = [
  ...storeKinds.map((kind): (typeof SOURCES)[0] => [`the ${kind} store`, () => loadRows(kind)]),
  ["an embedded store's own folder", openFolder],
]

describe.each(SOURCES)('format version 1, in %s,', (_, load) => {
  test('verifies, and has its counts and settings', async () => {
    const { quick, acme } = await open(await load())
    expect(await quick.verify()).toEqual(SOUND)
    expect(await acme.stats()).toMatchObject({ total: 8, waiting: 6, leased: 2, dead: 1 })
    expect(await quick.settings()).toEqual({
      defaults: { maxBacklog: 1_000, types: {} },
      types: { order: { concurrency: 8 } },
    })
    expect(await acme.settings()).toEqual({
      weight: 2,
      maxBacklog: 500,
      types: { bytes: { concurrency: 3 } },
    })
    expect(await quick.tenant('limited').settings()).toEqual({
      rateLimit: { max: 2, per: 60_000, burst: 1 },
      types: {},
    })
    expect(await quick.consumers()).toMatchObject([
      { host: 'fixture-host', startedAt: timeAt(0), types: ['text'], capacity: 32, inOrder: true },
    ])
  })

  test('has its items, each in its state', async () => {
    const { acme } = await open(await load())
    expect(await acme.item('delayed')).toMatchObject({
      state: 'delayed',
      priority: -3,
      enqueuedAt: timeAt(0),
      vestsAt: timeAt(60_000),
    })
    expect(await acme.item('leased')).toMatchObject({ state: 'leased' })
    expect(await acme.item('failed')).toMatchObject({
      state: 'delayed',
      errorCount: 1,
      errors: [{ at: timeAt(0), attempt: 1, name: 'RangeError', message: 'try later' }],
    })
    expect(await acme.item('dead')).toMatchObject({
      state: 'dead',
      type: 'text',
      errors: [{ message: 'no such order', stack: expect.stringContaining('at handler') }],
    })
    const again = await acme.enqueue(defineJob('text'), 'again', { id: 'remembered' })
    expect(again).toEqual({ id: 'remembered', created: false })
  })

  test("has its tenants' data, queues and forwarding addresses", async () => {
    const { store, world, quick, acme } = await open(await load())
    expect(await acme.transact((tx) => tx.data.get(['stock', 7]))).toEqual({ widgets: 3 })
    expect(await read(store, Buffer.concat([acme.prefix, Buffer.from('own')]))).toBe('raw')
    await expect(quick.tenant('moved').stats()).rejects.toThrow(/Cluster .west. holds tenant/)

    const take = () => acme.queue('inbox').dequeue({ limit: 9, leaseDuration: '1h' })
    expect(await take()).toMatchObject([{ id: 'second', payload: 'waiting' }])
    await world.advance(30_000)
    expect(await take()).toMatchObject([{ id: 'first', payload: 'taken' }])
  })

  test('drains', async () => {
    const { world, quick, acme } = await open(await load())
    const ran: unknown[] = []
    const note = (payload: unknown) => void ran.push(payload)
    await quick.consume({
      handlers: [
        defineJob('text').handler(note),
        defineJob('bytes', { codec: 'bytes' }).handler((bytes) => note(bytes.toString('hex'))),
        defineJob('order', { codec: Order }).handler((order) => note(`order ${order.number}`)),
      ],
    })
    await world.advance(1_000)
    expect(ran.splice(0).sort()).toEqual(['0001ff', 'behind a wake note', 'order 7'])

    await acme.retry('dead')
    await quick.tenant('paused').resume()
    await world.until(async () => (await quick.stats()).total === 0)
    expect(ran.sort()).toEqual([
      'chunk'.repeat(1_700),
      'delayed',
      'dies',
      'fails',
      'hangs',
      'hangs without an id',
      'over the rate',
      'paused',
    ])
    expect(await quick.stats()).toMatchObject({ total: 0, dead: 0 })
    expect(await quick.verify()).toEqual(SOUND)
  })
})

test("the embedded store's folder holds the rows of the dump", async () => {
  const { store } = await openFolder()
  expect(await commit(store, (tx) => readAll(tx, new Subspace().range()))).toEqual(ROWS)
})
