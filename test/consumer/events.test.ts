import { describe, expect, test } from 'vitest'
import { type ConsumerEvents, defineJob, PermanentError, snooze } from '../../src/index.js'
import { fill, recorder } from '../support/handlers.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<number>('count', {
  retry: { maxAttempts: 2, backoff: { initial: '1s', jitter: 0 } },
})
const ITEM_EVENTS = ['started', 'finished', 'failed', 'completed', 'dead', 'leaseLost'] as const
const one = { tenant: 'acme', type: 'count', id: 'one' }

function listen(source, names: readonly (keyof ConsumerEvents | 'enqueued')[] = ITEM_EVENTS) {
  const heard: Record<string, unknown>[] = []
  for (const name of names) source.on(name, (event) => heard.push({ name, ...event }))
  return heard
}

describe.each(storeKinds)('on the %s store', (kind) => {
  test('an item that succeeds is visited, started, finished and completed, with its times', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    await acme.enqueue(job, 1, { id: 'one' })
    await world.advance(700)
    const [visits, heard] = [listen(quick, ['visited']), listen(quick)]
    await quick.consume({ handlers: [recorder(job, clock, 250).handler] })
    await world.until(() => heard.some(({ name }) => name === 'completed'))
    expect(visits).toEqual([{ name: 'visited', tenant: 'acme', waited: 700, items: 1 }])
    expect(heard).toEqual([
      { name: 'started', ...one, attempt: 1, waited: 700 },
      { name: 'finished', ...one, attempt: 1, duration: 250 },
      { name: 'completed', ...one, attempt: 1 },
    ])
  })

  test('each failure says whether a retry follows, and the last is followed by the death', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const error = new Error('no')
    const consumer = await quick.consume({ handlers: [job.handler(() => Promise.reject(error))] })
    const heard = listen(consumer, ['failed', 'dead', 'completed'])
    await acme.enqueue(job, 1, { id: 'one' })
    await world.until(() => heard.length === 3)
    expect(heard).toEqual([
      { name: 'failed', ...one, attempt: 1, error, willRetry: true },
      { name: 'failed', ...one, attempt: 2, error, willRetry: false },
      { name: 'dead', ...one, attempt: 2 },
    ])
  })

  test('transactional and batch handlers complete each item once', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const batched = defineJob<number>('batched')
    const heard = listen(quick, ['completed'])
    await fill(acme, job, 3)
    await fill(acme, batched, 3)
    const handlers = [
      job.transactionalHandler(() => {}),
      batched.batchHandler(() => {}, { size: 3 }),
    ]
    await quick.consume({ handlers })
    await world.advance(2_000)
    expect(heard).toHaveLength(6)
    expect(new Set(heard.map(({ id }) => id)).size).toBe(6)
  })

  test('neither a snooze nor a discard counts as a completion', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const discarded = defineJob<number>('discarded', { retry: { discard: true } })
    const heard = listen(quick, ['finished', 'completed', 'dead'])
    await acme.enqueue(job, 1)
    await acme.enqueue(discarded, 1)
    const fail = () => Promise.reject(new PermanentError('no'))
    await quick.consume({ handlers: [job.handler(() => snooze('1h')), discarded.handler(fail)] })
    await world.advance(1_000)
    expect(heard.map(({ name }) => name)).toEqual(['finished', 'finished'])
  })

  test('an item that is cancelled while it runs is a lost lease, and no completion', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const heard = listen(quick, ['leaseLost', 'completed'])
    const { handler, runs } = recorder(job, clock, 500)
    await acme.enqueue(job, 1, { id: 'one' })
    await quick.consume({ handlers: [handler] })
    await world.until(() => runs.length === 1)
    await acme.cancel('one')
    await world.advance(2_000)
    expect(heard).toEqual([{ name: 'leaseLost', ...one, attempt: 1 }])
  })

  test('a consumer that loses a pointer to another hears of the conflict', async () => {
    const { world, clock, quick, link, acme } = await openWorld(kind)
    const rival = await world.connect()
    const { handler, runs } = recorder(job, clock)
    const consumer = await quick.consume({ handlers: [handler] })
    const heard = listen(consumer, ['conflict'])
    await world.settle()
    link.beforeCommit = async () => {
      link.beforeCommit = undefined
      const started = new Promise((resolve) => rival.quick.on('started', resolve))
      await rival.quick.consume({ handlers: [handler] })
      await started
    }
    await rival.quick.tenant(acme.name).enqueue(job, 1)
    await world.until(() => heard.length > 0)
    expect(heard).toEqual([{ name: 'conflict', tenant: 'acme' }])
    expect(runs).toHaveLength(1)
  })

  test('only items that were created and committed count as enqueued', async () => {
    const { quick, acme } = await openWorld(kind)
    const heard = listen(quick, ['enqueued'])
    await acme.enqueue(job, 1, { id: 'one' })
    await acme.enqueue(job, 1, { id: 'one' })
    const rolledBack = acme.transact(async (tx) => {
      await tx.enqueue(job, 2)
      throw new Error('undone')
    })
    await expect(rolledBack).rejects.toThrow('undone')
    await acme.transact((tx) => tx.enqueueMany(job, [{ payload: 3 }, { payload: 4 }]))
    const enqueued = { name: 'enqueued', tenant: 'acme', type: 'count' }
    expect(heard).toEqual([
      { ...enqueued, count: 1 },
      { ...enqueued, count: 2 },
    ])
  })

  test('listeners that throw at every event harm no item', async () => {
    const { world, clock, quick, acme, logs } = await openWorld(kind)
    for (const name of ['enqueued', 'visited', ...ITEM_EVENTS] as const)
      quick.on(name, () => JSON.parse('{'))
    const { handler, payloads } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler] })
    await fill(acme, job, 2)
    await world.until(async () => (await acme.stats()).total === 0)
    expect(payloads()).toEqual([0, 1])
    expect(new Set(logs.map(({ msg }) => msg))).toEqual(new Set(['a listener failed']))
  })

  test('the fleet shows recent rates and who has the workers, and forgets an idle past', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    await fill(acme, job, 24)
    await fill(quick.tenant('beta'), job, 8)
    await acme.configure({ concurrency: 3 })
    await quick.tenant('beta').configure({ concurrency: 1 })
    await quick.consume({ handlers: [recorder(job, clock, 900).handler], concurrency: 4 })
    await world.advance(5_000)
    const [busy] = await quick.consumers()
    expect(busy).toMatchObject({
      failedPerSecond: 0,
      meanHandlerTime: expect.closeTo(900),
      busiest: [
        { tenant: 'acme', running: 3 },
        { tenant: 'beta', running: 1 },
      ],
    })
    expect(busy?.completedPerSecond).toBeCloseTo(4, 0)
    await world.advance(40_000)
    const [idle] = await quick.consumers()
    expect(idle?.completedPerSecond).toBeLessThan(0.2)
    expect(idle?.busiest).toEqual([])
  })
})

test('an unknown event, or a listener that is no function, is refused', async () => {
  const { quick } = await openWorld('memory')
  const consumer = await quick.consume({ handlers: [job.handler(() => {})] })
  expect(() => consumer.on('enqueued' as never, () => {})).toThrow(/event must be one of visited/)
  expect(() => quick.on('done' as never, () => {})).toThrow(/event must be one of .* but is 'done'/)
  expect(() => quick.on('dead', 7 as never)).toThrow('listener must be a function')
})
