import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { defineJob, PermanentError } from '../../../src/index.js'
import { fill, recorder, SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<number>('count')
const exact = { initial: '1s', jitter: 0 } as const
const DAY = 86_400_000

describe.each(storeKinds)('a worker on %s', (kind) => {
  test('runs an item once, says which it is, and leaves nothing of it', async () => {
    const { world, clock, quick, acme, keysOf, rowsIn } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler] })
    const { id } = await acme.enqueue(job, 7)
    await world.settle()
    expect(runs).toMatchObject([
      {
        payload: 7,
        item: { id, tenant: 'acme', type: 'count', attempt: 1, enqueuedAt: new Date(clock.now()) },
      },
    ])
    expect(await rowsIn(keysOf('acme').space.range())).toEqual([])
  })

  test('runs items by priority, then vesting time, then order of enqueueing, across types', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const other = defineJob<number>('other')
    await acme.enqueue(job, 4, { priority: 1 })
    await acme.enqueue(other, 2)
    await acme.enqueue(job, 3)
    await acme.enqueue(job, 1, { runAt: new Date(clock.now() - 1) })
    await acme.enqueue(other, 0, { priority: -1 })
    const order: number[] = []
    await quick.consume({
      concurrency: 1,
      handlers: [job, other].map((each) => each.handler((n) => order.push(n))),
    })
    await world.settle()
    expect(order).toEqual(upTo(5))
  })

  test('starts a delayed item when it vests, even after more than 2^31 ms', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock, 0)
    const vestsAt = clock.now() + 30 * DAY
    await quick.consume({ handlers: [handler] })
    await acme.enqueue(job, 1, { delay: '30d' })
    await world.settle()
    clock.jump(30 * DAY - 1_234)
    await world.until(() => runs.length > 0)
    expect(runs[0].at).toBe(vestsAt)
  })

  test('gets a payload of several megabytes whole, on a retry too', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const blob = defineJob('blob', { codec: 'bytes' })
    const payload = Buffer.from(upTo(3_000_000).map((n) => n % 251))
    const matches: boolean[] = []
    const handler = blob.handler((bytes, { item }) => {
      matches.push(bytes.equals(payload))
      bytes.fill(0)
      if (item.attempt === 1) throw new Error('again')
    })
    await acme.enqueue(blob, payload)
    await quick.consume({ handlers: [handler] })
    await world.advance(1_000)
    expect(matches).toEqual([true, true])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test.each(['plain', 'transactional'])(
    'a store fault before a %s handler is reached uses no attempt',
    async (style) => {
      const { world, quick, link, acme } = await openWorld(kind)
      const once = defineJob<string>('once', { retry: { maxAttempts: 1, discard: true } })
      const attempts: number[] = []
      const handler =
        style === 'plain'
          ? once.handler((_, { item }) => attempts.push(item.attempt))
          : once.transactionalHandler((_, __, { item }) => attempts.push(item.attempt))
      await acme.enqueue(once, 'x'.repeat(50_000))
      await quick.consume({ handlers: [handler] })
      // The link is cut just as the visit has committed, before the payload is read.
      const begin = link.begin.bind(link)
      link.beforeCommit = () => {
        link.beforeCommit = undefined
        link.begin = (options) => {
          link.isDown = true
          link.begin = begin
          return begin(options)
        }
      }
      await world.advance(100)
      expect([link.isDown, attempts]).toEqual([true, []])
      link.isDown = false
      await world.until(() => attempts.length > 0)
      expect(attempts).toEqual([1])
    },
  )

  test('backs off exponentially, and keeps the item as dead with its errors', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const flaky = defineJob('flaky', {
      retry: { maxAttempts: 4, backoff: { ...exact, max: '3s' } },
    })
    const start = clock.now()
    const times: number[] = []
    const handler = flaky.handler((_, { item }) => {
      times.push(clock.now() - start)
      throw new Error(`failure ${item.attempt}`)
    })
    const { id } = await acme.enqueue(flaky, 'payload')
    await quick.consume({ handlers: [handler] })
    await world.advance(10_000)
    expect(times).toEqual([0, 1_000, 3_000, 6_000])
    expect(await acme.item(id)).toMatchObject({
      state: 'dead',
      payload: 'payload',
      errors: [1, 2, 3, 4].map((attempt) => ({ attempt, message: `failure ${attempt}` })),
    })
    expect(await acme.stats()).toMatchObject({ total: 0, dead: 1 })
    expect(await quick.verify()).toEqual(SOUND)
  })

  test.each([
    [
      'retries in line before it requeues',
      { maxAttempts: 5, inline: 2, backoff: exact },
      [0, 0, 0, 1_000, 1_000],
      1,
    ],
    ['gives up by age', { maxAge: '2500ms', backoff: exact }, [0, 1_000, 3_000], 1],
    ['does not retry what the policy calls permanent', { isPermanent: () => true }, [0], 1],
    ['discards instead of keeping, when told to', { maxAttempts: 1, discard: true }, [0], 0],
  ] as const)('%s', async (_, retry, expected, dead) => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const flaky = defineJob('flaky', { retry })
    const start = clock.now()
    const times: number[] = []
    await acme.enqueue(flaky, null)
    const handler = flaky.handler(() => Promise.reject(times.push(clock.now() - start)))
    await quick.consume({ handlers: [handler] })
    await world.advance(8_000)
    expect(times).toEqual(expected)
    expect(await acme.stats()).toMatchObject({ total: 0, dead })
  })

  test('a dead item keeps its id and can be retried, even after its pointer has gone', async () => {
    const { world, clock, quick, cluster, acme, rowsIn } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock)
    await quick.consume({ handlers: [handler], minInactive: '1s', leaseDuration: '1s' })
    await acme.enqueue(job, 1, { id: 'one' })
    await world.settle()
    runs[0].fail(new PermanentError('no such order'))
    await world.advance(3_000)
    expect(await rowsIn(cluster.topLevel.keys.section('pointers'))).toEqual([])
    expect(await acme.enqueue(job, 2, { id: 'one' })).toEqual({ id: 'one', created: false })
    expect([await acme.retry('one'), await acme.retry('one')]).toEqual([true, false])
    await world.settle()
    expect(runs).toMatchObject([{ payload: 1 }, { payload: 1, item: { id: 'one', attempt: 1 } }])
  })

  test('records whatever is thrown as an ordinary failure', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const once = defineJob<number>('once', { retry: { maxAttempts: 1 } })
    const hostile = new Proxy(
      {},
      {
        get: () => {
          throw new Error('trap')
        },
      },
    )
    const thrown = [undefined, 'a string', hostile]
    await Promise.all(upTo(3).map((n) => acme.enqueue(once, n, { id: `n${n}` })))
    await quick.consume({
      handlers: [
        once.handler((n) => {
          throw thrown[n]
        }),
      ],
    })
    await world.settle()
    const dead = await acme.peek({ state: 'dead' })
    expect(dead.map(({ errors }) => errors[0].message)).toEqual([
      'undefined',
      'a string',
      expect.stringMatching(/\S/),
    ])
  })

  test('aborts a handler at its timeout, and takes back the worker of one that ignores it', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const slow = defineJob<number>('slow', { timeout: '2s', retry: { maxAttempts: 1 } })
    const { handler, runs } = recorder(slow, clock)
    await fill(acme, slow, 2)
    await quick.consume({ handlers: [handler], concurrency: 1, abortGrace: '500ms' })
    expect(await world.until(() => runs[0].signal.aborted)).toBe(2_000)
    expect(runs[0].signal.reason.code).toBe('HANDLER_TIMEOUT')
    expect(await world.until(() => runs.length === 2)).toBe(500)
    expect(await acme.peek({ state: 'dead' })).toMatchObject([
      { errors: [{ name: 'HANDLER_TIMEOUT' }] },
    ])
  })

  test('one slow item does not hold back the completion of its batch', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler } = recorder(job, clock, ({ payload }) => (payload === 3 ? DAY : 0))
    await fill(acme, job, 10)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(await acme.peek()).toMatchObject([{ payload: 3, state: 'leased' }])
  })

  test('a payload that the schema refuses, or a damaged record, is dead at once and blocks nothing', async () => {
    const { world, quick, acme, keysOf, tamper, rowsIn, logs } = await openWorld(kind)
    await acme.enqueueMany(
      defineJob('typed'),
      ['garbled', 'secret', 3].map((payload) => ({ payload })),
    )
    const [[first]] = await rowsIn(keysOf('acme').jobs.section('order'))
    await tamper((tx) => tx.set(first, Buffer.from([0xff, 0xff])))
    const seen: number[] = []
    const typed = defineJob('typed', { schema: z.number({ error: ({ input }) => `got ${input}` }) })
    await quick.consume({ handlers: [typed.handler((n) => seen.push(n))] })
    await world.settle()
    expect(seen).toEqual([3])
    expect((await acme.peek()).map(({ state, errors }) => [state, errors[0].name])).toEqual([
      ['dead', 'CORRUPT_RECORD'],
      ['dead', 'INVALID_PAYLOAD'],
    ])
    expect(JSON.stringify(logs)).not.toContain('secret')
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('logs name the tenant, the type and the item, and never the payload', async () => {
    const { world, quick, acme, logs } = await openWorld(kind)
    const mail = defineJob<string>('mail')
    const { id } = await acme.enqueue(mail, 'secret')
    const handler = mail.handler((payload, { log }) => {
      log.info('sending')
      throw Object.assign(new Error('refused'), { payload })
    })
    await quick.consume({ handlers: [handler] })
    await world.settle()
    const names = { tenant: 'acme', type: 'mail', id, attempt: 1 }
    expect(logs).toMatchObject([
      { ...names, msg: 'sending' },
      { ...names, error: { message: 'refused' } },
    ])
    expect(JSON.stringify(logs)).not.toContain('secret')
  })
})
