import { describe, expect, test } from 'vitest'
import { defineJob, snooze, waitFor } from '../../../src/index.js'
import { fill } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { job, openFeatureWorld } from '../support.js'

/** Each item's first run returns `first(payload)`. Later runs are recorded, and return `later(resumed)`. */
async function open(kind, first, { later = () => {}, as = 'handler' } = {}) {
  const opened = await openFeatureWorld(kind)
  const { world, clock, quick } = opened
  const start = clock.now()
  const resumes = []
  const handler = job[as]((payload, ...rest) => {
    const { resumed, item } = rest.at(-1)
    if (resumed === undefined) return first(payload, rest[0])
    resumes.push({ payload, after: clock.now() - start, attempt: item.attempt, ...resumed })
    return later(resumed)
  })
  const serve = () =>
    quick.consume({ handlers: [handler], concurrency: 1 }).then(() => world.settle())
  return { ...opened, resumes, serve }
}

describe.each(storeKinds)('on %s', (kind) => {
  test.each([{}, { timeout: '1h' }])(
    'verify() finds a wait with %j that has lost its place',
    async (options) => {
      const { quick, acme, serve, tamper, keysOf, expectSound } = await open(kind, () =>
        waitFor('go', options),
      )
      await acme.enqueue(job, 1)
      await serve()
      await expectSound()
      await tamper((tx) => tx.clearRange(keysOf('acme').features.range()))
      expect((await quick.verify()).problems).toMatchObject([{ kind: 'missing-key' }])
    },
  )
  test.each(['handler', 'transactionalHandler'])(
    'a %s that snoozes frees its worker, and resumes with its state and its attempt',
    async (as) => {
      const later = ({ state }) => (state < 3 ? snooze('1s', { state: state + 1 }) : undefined)
      const { world, acme, serve, resumes, expectSound, expectNothingLeft } = await open(
        kind,
        () => snooze('5s', { state: 1 }),
        { later, as },
      )
      const { id } = await acme.enqueue(job, 'x'.repeat(10_000))
      await serve()
      expect(await acme.item(id)).toMatchObject({
        state: 'delayed',
        features: { snooze: { state: 1 } },
      })
      await expectSound()
      await world.advance(7_000)
      expect(resumes).toMatchObject(
        [1, 2, 3].map((state) => ({
          state,
          after: 4_000 + state * 1_000,
          attempt: 1,
          timedOut: false,
        })),
      )
      await expectNothingLeft()
    },
  )

  test("a transactional handler's writes commit with its snooze", async () => {
    const first = (_, tx) => {
      tx.data.set(['step'], 1)
      return snooze('1h')
    }
    const { acme, serve } = await open(kind, first, { as: 'transactionalHandler' })
    await acme.enqueue(job, 0, { id: 'a' })
    await serve()
    expect(await acme.transact((tx) => tx.data.get(['step']))).toBe(1)
    expect((await acme.enqueue(job, 0, { id: 'a' })).created).toBe(false)
  })

  test('a signal resumes the item that has waited longest, only if its transaction commits', async () => {
    const { world, acme, serve, resumes, expectSound, expectNothingLeft } = await open(kind, () =>
      waitFor('paid', { state: 's' }),
    )
    await serve()
    const { id } = await acme.enqueue(job, 'first')
    await world.advance(10)
    await acme.enqueue(job, 'second')
    await world.advance(10)
    expect(await acme.item(id)).toMatchObject({
      state: 'blocked',
      obstacle: "it waits for the signal 'paid'",
    })
    await expectSound()
    await expect(
      acme.transact((tx) => tx.signal('paid', 0).then(() => Promise.reject(new Error('undo')))),
    ).rejects.toThrow('undo')
    expect(await acme.transact((tx) => tx.signal('paid', 1))).toBe(true)
    await world.settle()
    expect(await acme.signal('paid', 2)).toBe(true)
    await world.settle()
    expect(resumes).toMatchObject([
      { payload: 'first', state: 's', signal: { name: 'paid', payload: 1 }, timedOut: false },
      { payload: 'second', signal: { payload: 2 } },
    ])
    await expectNothingLeft()
  })

  test('signals that come before the waits are kept, in order, one for each', async () => {
    const { acme, serve, resumes, expectSound } = await open(kind, () => waitFor('paid'))
    expect([await acme.signal('paid', 1), await acme.signal('paid', 2)]).toEqual([false, false])
    await expectSound()
    await fill(acme, job, 3)
    await serve()
    expect(resumes.map(({ signal }) => signal.payload)).toEqual([1, 2])
    expect(await acme.peek({ state: 'blocked' })).toHaveLength(1)
  })

  test('a signal that races with the start of the wait is not lost', async () => {
    const opened = await open(kind, () => {
      opened.race(() => other.signal('paid'))
      return waitFor('paid')
    })
    const other = (await opened.world.connect()).quick.tenant('acme')
    await opened.acme.enqueue(job, 0)
    await opened.serve()
    expect(opened.resumes).toMatchObject([{ signal: { name: 'paid' } }])
  })

  test('a wait times out, and a later signal is kept for its keepFor and no longer', async () => {
    const { world, acme, serve, resumes, expectSound, expectNothingLeft } = await open(kind, () =>
      waitFor('paid', { timeout: '2s' }),
    )
    await acme.enqueue(job, 0)
    await serve()
    await world.advance(2_000)
    expect(resumes).toEqual([
      { payload: 0, after: 2_000, attempt: 1, state: undefined, timedOut: true },
    ])
    expect(await acme.signal('paid', undefined, { keepFor: '3s' })).toBe(false)
    await expectSound()
    await world.advance(3_000)
    await expectNothingLeft()
  })

  test('the time spent waiting does not count toward maxAge', async () => {
    const { world, quick, acme } = await openFeatureWorld(kind)
    const young = defineJob('young', { retry: { maxAge: '2s' } })
    await acme.enqueue(young, 0)
    await quick.consume({
      handlers: [
        young.handler((_, { resumed }) =>
          resumed ? Promise.reject(new Error('once')) : waitFor('go'),
        ),
      ],
    })
    await world.advance(3_000)
    await acme.signal('go')
    await world.settle()
    expect(await acme.peek()).toMatchObject([{ state: 'delayed', errorCount: 1 }])
  })

  test('an item that is cancelled while it waits takes no signal with it', async () => {
    const { acme, serve, expectNothingLeft } = await open(kind, () => waitFor('paid'))
    const { id } = await acme.enqueue(job, 0)
    await serve()
    await acme.cancel(id)
    await expectNothingLeft()
    expect(await acme.signal('paid')).toBe(false)
  })

  test('an item that waits keeps its place under its ordering key', async () => {
    const { world, acme, serve, resumes, expectSound } = await open(kind, () => waitFor('go'))
    const [, , third] = await acme.enqueueMany(
      job,
      [0, 1, 2].map((payload) => ({ payload, orderKey: 'k' })),
    )
    await serve()
    await acme.cancel(third.id)
    await world.settle()
    await expectSound()
    expect(resumes).toEqual([])
    await acme.signal('go')
    await world.settle()
    expect(resumes).toMatchObject([{ payload: 0 }])
  })
})

test.each([
  [() => snooze('soon'), 'delay must be'],
  [() => snooze(1, { state: 'x'.repeat(9_000) }), 'options.state is at least'],
  [() => waitFor(''), 'signal must be a non-empty string'],
])('%s is refused', (call, message) => expect(call).toThrow(message))
