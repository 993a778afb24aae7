import { describe, expect, test } from 'vitest'
import { defineJob, PermanentError, snooze } from '../../src/index.js'
import { recorder, SOUND, upTo } from '../support/handlers.js'
import { job, openExternalWorld, setups } from './external-world.js'

const many = (count: number) => upTo(count).map((payload) => ({ payload }))
const other = defineJob<number>('other')

describe.each(setups)('on $kind, with leasesItems $leasesItems', (setup) => {
  test('items run by priority and time, and then the pointer is collected', async () => {
    const { world, clock, quick, orders, acme, space, rowsIn, hasPointers } =
      await openExternalWorld(setup)
    await acme.enqueue(job, 4, { delay: '3s', priority: -5 })
    await acme.enqueueMany(job, [{ payload: 2 }, { payload: 3 }, { payload: 1, priority: -1 }])
    expect(await orders.verify()).toEqual(SOUND)
    const { handler, payloads, runs } = recorder(job, clock, 0)
    const start = clock.now()
    await quick.consume({
      handlers: [handler],
      concurrency: 1,
      minInactive: '1s',
      leaseDuration: '1s',
    })
    await world.until(() => runs.length === 4)
    expect(payloads()).toEqual([1, 2, 3, 4])
    expect(runs[3].at - start).toBe(3_000)
    await world.until(async () => !(await hasPointers()), 3_000)
    expect(await rowsIn(space.space.range(6))).toEqual([])
    expect(await orders.verify()).toEqual(SOUND)
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('an item that fails is retried, dies with its errors, and can be retried or cancelled', async () => {
    const { world, quick, orders, acme } = await openExternalWorld(setup)
    const attempts: number[] = []
    const handler = job.handler((_, { item }) => {
      attempts.push(item.attempt)
      throw attempts.length > 2 ? new PermanentError('never') : new Error('not yet')
    })
    await quick.consume({ handlers: [handler] })
    expect(
      await acme.enqueueMany(job, [
        { payload: 7, id: 'a' },
        { payload: 8, id: 'a' },
      ]),
    ).toEqual([
      { id: 'a', created: true },
      { id: 'a', created: false },
    ])
    await world.advance(1_100)
    expect(await acme.peek()).toMatchObject([
      {
        id: 'a',
        state: 'dead',
        payload: 7,
        errorCount: 2,
        errors: [{ message: 'not yet' }, { attempt: 2 }],
      },
    ])
    const listed = []
    for await (const tenant of orders.tenants()) listed.push(tenant)
    expect(listed).toMatchObject([{ tenant: 'acme', total: 0, dead: 1 }])
    expect(await acme.retry('a')).toBe(true)
    await world.settle()
    expect(attempts).toEqual([1, 2, 1])
    expect([await acme.cancel('a'), await acme.cancel('a'), await acme.retry('a')]).toEqual([
      true,
      false,
      false,
    ])
  })

  test('a long run keeps its lease from another consumer, until it is cancelled', async () => {
    const { world, clock, quick, acme, join } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock)
    for (const each of [quick, (await join()).quick])
      await each.consume({ handlers: [handler], leaseDuration: '1s' })
    const { id } = await acme.enqueue(job, 1)
    await world.advance(3_000)
    expect(runs.map(({ signal }) => signal.aborted)).toEqual([false])
    await acme.cancel(id)
    await world.advance(400)
    expect(runs[0].signal.reason.code).toBe('LEASE_LOST')
  })

  test('a slow item holds up neither later items, nor for ever those of another fleet', async () => {
    const { world, clock, quick, acme, join } = await openExternalWorld(setup)
    const [ours, theirs] = [
      recorder(job, clock, ({ payload }) => payload),
      recorder(other, clock, 0),
    ]
    await quick.consume({ handlers: [ours.handler] })
    for (const duration of [2_000, 0]) {
      await acme.enqueue(job, duration)
      await world.advance(100)
    }
    expect(ours.payloads()).toEqual([2_000, 0])
    await (await join()).quick.consume({ handlers: [theirs.handler] })
    await acme.enqueue(other, 0)
    await acme.enqueueMany(
      job,
      upTo(500).map(() => ({ payload: 1_000 })),
    )
    await world.until(() => theirs.runs.length === 1, 4_000)
  })

  test('a cap holds across consumers, and a freed slot is used at once', async () => {
    const { world, clock, quick, acme, join } = await openExternalWorld(setup)
    const { handler, runs, peak } = recorder(job, clock, 100)
    await acme.configure({ concurrency: 2 })
    await acme.enqueueMany(job, many(10))
    for (const each of [quick, (await join()).quick]) await each.consume({ handlers: [handler] })
    expect(await world.until(() => runs.length === 10)).toBeLessThan(1_000)
    expect(peak()).toBe(2)
  })

  test("the tenant's pause, and the namespace's pause and defaults, hold work back until lifted", async () => {
    const { world, clock, quick, acme } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.configure({ defaults: { rateLimit: { max: 2, per: '1h' } } })
    await acme.pause(job)
    await acme.enqueueMany(job, many(5))
    await quick.consume({ handlers: [handler] })
    await world.advance(100)
    await quick.pause(job)
    await acme.resume(job)
    await world.advance(1_000)
    expect(runs).toHaveLength(0)
    await quick.resume(job)
    await world.advance(2_000)
    expect(runs).toHaveLength(2)
    await quick.configure({ defaults: { rateLimit: null } })
    await world.until(() => runs.length === 5, 5_000)
  })

  test('both kinds of tenant share the workers evenly', async () => {
    const { world, clock, quick, acme } = await openExternalWorld(setup)
    const { handler, of } = recorder(job, clock, 100)
    await acme.enqueueMany(job, many(200))
    await quick.tenant('plain').enqueueMany(job, many(200))
    await quick.consume({ handlers: [handler], concurrency: 8 })
    // Whichever source the consumer joins first has the workers to itself at the start.
    await world.advance(350)
    const since = clock.now()
    await world.advance(1_500)
    const share = (tenant: string) => of(tenant).filter(({ at }) => at > since).length
    expect(share('acme') / share('plain')).toBeGreaterThan(0.7)
    expect(share('acme') / share('plain')).toBeLessThan(1.4)
  })

  test('a batch handler gets full batches, and a type with no handler waits', async () => {
    const { world, quick, acme } = await openExternalWorld(setup)
    const sizes: number[] = []
    await acme.enqueue(other, 0, { priority: -1 })
    await acme.enqueueMany(job, many(25))
    const handler = job.batchHandler((entries) => void sizes.push(entries.length), { size: 10 })
    await quick.consume({ handlers: [handler], concurrency: 1 })
    await world.advance(100)
    expect(sizes).toEqual([10, 10, 5])
    expect(await acme.stats()).toMatchObject({ total: 1, types: { other: { waiting: 1 } } })
  })

  test("an item of the app's transaction runs once that commits, heard of or not", async () => {
    const { world, clock, quick, orders, acme, database } = await openExternalWorld(setup)
    const { handler, payloads } = recorder(job, clock, 0)
    const transactions = upTo(4).map(() => database.begin())
    for (const [index, tx] of transactions.entries()) await acme.within(tx).enqueue(job, index)
    transactions[0].commit()
    expect(await orders.verify()).toEqual(SOUND)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    transactions[1].commit()
    await world.settle()
    expect(payloads()).toEqual([0, 1])
    database.listeners.clear()
    transactions[2].commit()
    await world.advance(1_000)
    expect(payloads()).toEqual([0, 1, 2])
    expect(database.outbox).toEqual([])
  })

  test('nothing listens or ticks once the consumer has stopped, or the connection has closed', async () => {
    const { world, clock, quick, database } = await openExternalWorld(setup)
    const { handler } = recorder(job, clock, 0)
    const consumer = await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(database.listeners.size).toBe(1)
    await world.finish(consumer.stop())
    await world.advance(1_000)
    expect([database.listeners.size, clock.nextTimerAt]).toEqual([0, Number.POSITIVE_INFINITY])
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(database.listeners.size).toBe(1)
    await world.finish(quick.close())
    expect([database.listeners.size, clock.nextTimerAt]).toEqual([0, Number.POSITIVE_INFINITY])
  })

  test('a transactional handler commits with its item, or is refused where items cannot be leased', async () => {
    const { world, quick, acme } = await openExternalWorld(setup)
    const effects: number[] = []
    const handler = job.transactionalHandler(async (payload, tx) => {
      Object(tx.native).onCommit(() => effects.push(payload))
      if (payload === 2) tx.data.set(['refused'], 1)
      await tx.enqueue(job, payload + 1, { id: 'chain' })
    })
    await quick.consume({ handlers: [handler] })
    await acme.enqueue(job, 0, { id: 'chain' })
    await world.advance(1_100)
    const { state, errors } = Object(await acme.item('chain'))
    expect([state, effects]).toEqual(['dead', setup.leasesItems ? [0, 1] : []])
    expect(errors[0].message).toMatch(
      setup.leasesItems ? /^tx.data is not/ : /^A transactional handler is not/,
    )
  })

  test('what an external store cannot do is refused, and nothing is stored', async () => {
    const { world, quick, orders, acme, database } = await openExternalWorld(setup)
    const refusal = { code: 'INVALID_ARGUMENT', message: expect.stringMatching(/not available/) }
    for (const option of [
      { unique: 'a' },
      { orderKey: 'a' },
      { expiresIn: 1 },
      { id: 'a', dedupeFor: 1 },
    ])
      await expect(acme.enqueue(job, 1, option as object)).rejects.toMatchObject(refusal)
    await expect(acme.enqueue(defineJob('kept', { keep: '1h' }), 1)).rejects.toMatchObject(refusal)
    await expect(Object(acme).signal('paid')).rejects.toMatchObject(refusal)
    await acme.configure({ maxBacklog: 1 })
    await expect(acme.enqueueMany(job, many(2))).rejects.toMatchObject({ code: 'BACKLOG_FULL' })
    expect(() => orders.tenant('')).toThrow(/tenant must be/)
    expect(() => quick.external({} as never)).toThrow(/store must be an ExternalStore/)
    expect(() => quick.external(database.connect() as never)).toThrow(/already has/)
    expect(database.items.size).toBe(0)

    await quick.consume({ handlers: [job.handler(() => snooze('1s'))] })
    const { id } = await acme.enqueue(job, 1)
    await world.settle()
    expect((await acme.item(id))?.errors[0].message).toMatch(/snooze\(\), which this kind of item/)
  })

  test('retry makes a delayed item ready, and leaves a ready one', async () => {
    const { acme } = await openExternalWorld(setup)
    const { id } = await acme.enqueue(job, 1, { delay: '1h' })
    expect([await acme.retry(id), await acme.retry(id)]).toEqual([true, false])
    expect(await acme.item(id)).toMatchObject({ state: 'ready', payload: 1 })
  })
})
