import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { defineJob, PermanentError, snooze } from '../../../src/index.js'
import { recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { job, openFeatureWorld } from '../support.js'

const replacing = { unique: { key: 'k', onConflict: 'replace' } } as const
const adding = { key: 'k', onConflict: (a, b) => a + b }

describe.each(storeKinds)('a unique key on %s', (kind) => {
  test.each([
    ['keeps the pending payload', 'k', 1],
    ['replaces it', replacing.unique, 8],
    ['merges it', adding, 15],
  ])('%s, across calls and within one', async (_, unique, expected) => {
    const { acme, consume, payloads, expectNothingLeft, expectSound } = await openFeatureWorld(
      kind,
      0,
    )
    const first = await acme.enqueueMany(
      job,
      [1, 2].map((payload) => ({ payload, unique })),
    )
    const later = await Promise.all([4, 8].map((payload) => acme.enqueue(job, payload, { unique })))
    const { id } = first[0]
    expect([...first, ...later]).toEqual(
      [true, false, false, false].map((created) => ({ id, created })),
    )
    expect((await acme.item(id))?.features).toEqual({ unique: 'k' })
    await expectSound()
    await consume()
    expect(payloads()).toEqual([expected])
    await expectNothingLeft()
  })

  test('belongs to one tenant and one job type', async () => {
    const { quick, acme } = await openFeatureWorld(kind)
    const results = await Promise.all([
      acme.enqueue(job, 1, { unique: 'k' }),
      acme.enqueue(defineJob('other'), 1, { unique: 'k' }),
      quick.tenant('other').enqueue(job, 1, { unique: 'k' }),
    ])
    expect(results.map(({ created }) => created)).toEqual([true, true, true])
  })

  test.each([
    ['until the events stop', {}, 9 * 400 + 1_000],
    ['no longer than maxWait', { maxWait: 1_500 }, 1_500],
    ['until maxEvents', { maxEvents: 3 }, 800],
  ])('beside a delay waits %s', async (_, bounds, expected) => {
    const { world, clock, acme, consume, runs } = await openFeatureWorld(kind, 0)
    await consume()
    const start = clock.now()
    for (const n of upTo(10)) {
      await acme.enqueue(job, n, { delay: '1s', unique: { key: 'k', ...bounds } })
      await world.advance(400)
    }
    await world.advance(1_000)
    expect(runs[0].at - start).toBe(expected)
  })

  test('gives one more run, after the current one, for any number of enqueues during it', async () => {
    const { acme, consume, end, payloads, expectSound, expectNothingLeft } =
      await openFeatureWorld(kind)
    await acme.enqueue(job, 1, replacing)
    await consume()
    const second = await acme.enqueue(job, 2, replacing)
    expect([second.created, await acme.enqueue(job, 3, replacing)]).toEqual([
      true,
      { id: second.id, created: false },
    ])
    expect(await acme.item(second.id)).toMatchObject({
      state: 'blocked',
      obstacle: expect.stringContaining('same unique key'),
    })
    await expectSound()
    expect(payloads()).toEqual([1])
    await end()
    await end()
    expect(payloads()).toEqual([1, 3])
    await expectNothingLeft()
  })

  test('runs the new payload if a consumer takes the twin while it is being replaced', async () => {
    const { world, acme, handler, race, end, payloads } = await openFeatureWorld(kind)
    const other = await world.connect()
    const isRunning = new Promise((resolve) => other.quick.on('started', resolve))
    await acme.enqueue(job, 'old', replacing)
    race(() => other.quick.consume({ handlers: [handler] }).then(() => isRunning))
    await acme.enqueue(job, 'new', replacing)
    await end()
    expect(payloads()).toEqual(['old', 'new'])
  })

  test('runs the new payload if the twin is replaced while a consumer is taking it', async () => {
    const { world, acme, link, consume, payloads } = await openFeatureWorld(kind, 0)
    const other = (await world.connect()).quick.tenant('acme')
    await acme.enqueue(job, 'old', replacing)
    let commits = 0
    // The first commit is the heartbeat.
    link.beforeCommit = () => ++commits === 2 && other.enqueue(job, 'new', replacing)
    await consume()
    expect(payloads()).toEqual(['new'])
  })

  test.each(['commits', 'rolls back'])('has one item if a rival transaction %s', async (fate) => {
    const { world, acme, race } = await openFeatureWorld(kind)
    const other = (await world.connect()).quick.tenant('acme')
    const rival = () =>
      other.transact(async (tx) => {
        await tx.enqueue(job, 'rival', { unique: 'k' })
        if (fate === 'rolls back') throw new Error('no')
      })
    race(() => rival().catch(() => {}))
    await acme.enqueue(job, 'mine', { unique: 'k' })
    expect((await acme.peek()).map(({ payload }) => payload)).toEqual([
      fate === 'commits' ? 'rival' : 'mine',
    ])
  })

  test('absorbs into an item that is waiting to be retried', async () => {
    const { world, acme, consume, end, payloads } = await openFeatureWorld(kind)
    await acme.enqueue(job, 1, replacing)
    await consume()
    await end(new Error('later'))
    expect((await acme.enqueue(job, 2, replacing)).created).toBe(false)
    await world.advance(1_000)
    expect(payloads()).toEqual([1, 2])
  })

  test('merges payloads that are stored apart, and leaves no chunk behind', async () => {
    const { acme, consume, payloads, expectSound, expectNothingLeft } = await openFeatureWorld(
      kind,
      0,
    )
    const large = 'x'.repeat(70_000)
    await acme.enqueue(job, large, { unique: adding })
    await acme.enqueue(job, large, { unique: adding })
    expect((await acme.peek())[0].payload).toBe(large + large)
    await acme.enqueue(job, 'small', replacing)
    await expectSound()
    await consume()
    expect(payloads()).toEqual(['small'])
    await expectNothingLeft()
  })

  test('changes nothing if the merge throws, or its schema refuses the result', async () => {
    const { acme } = await openFeatureWorld(kind)
    const digit = defineJob('digit', { schema: z.number().max(9) })
    await acme.enqueue(digit, 5, { unique: adding })
    await acme.transact(async (tx) => {
      const entries = [
        { payload: 1, unique: 'other' },
        { payload: 5, unique: adding },
      ]
      await expect(tx.enqueueMany(digit, entries)).rejects.toThrow('The merged payload')
    })
    const onConflict = () => Promise.reject
    await expect(acme.enqueue(digit, 1, { unique: { key: 'k', onConflict } })).rejects.toThrow(
      'is a function',
    )
    expect((await acme.peek()).map(({ payload }) => payload)).toEqual([5])
  })

  test('does not lose an enqueue to a twin that is past its deadline', async () => {
    const { world, acme, consume, payloads, expectNothingLeft } = await openFeatureWorld(kind, 0)
    await acme.enqueue(job, 'old', { unique: 'k', expiresIn: '1s' })
    await world.advance(2_000)
    await acme.enqueue(job, 'new', { ...replacing, expiresIn: '1h' })
    await consume()
    expect(payloads()).toEqual(['new'])
    await expectNothingLeft()
  })

  test.each(['k', replacing.unique, adding])(
    "does not cut a retry's backoff short with %o",
    async (unique) => {
      const { world, acme, consume, end, runs } = await openFeatureWorld(kind)
      await acme.enqueue(job, 1, { unique })
      await consume()
      await end(new Error('later'))
      for (const payload of [2, 3]) await acme.enqueue(job, payload, { unique })
      await world.advance(999)
      expect(runs).toHaveLength(1)
    },
  )

  test('does not let a new payload make a failed item expire', async () => {
    const { world, acme, consume, end, payloads, expectSound } = await openFeatureWorld(kind)
    const options = { unique: adding, expiresIn: 500 }
    await acme.enqueue(job, 1, options)
    await consume()
    await end(new Error('later'))
    await acme.enqueue(job, 2, options)
    await world.advance(1_100)
    expect(payloads()).toEqual([1, 3])
    await expectSound()
  })

  test.each([
    ['k', 1],
    [replacing.unique, 1],
    [adding, 3],
  ])(
    'cannot keep a consumer from its item by a stream of enqueues with %o',
    async (unique, first) => {
      const { world, acme, link, consume, payloads, expectSound } = await openFeatureWorld(kind)
      const other = (await world.connect()).quick.tenant('acme')
      await acme.enqueue(job, 1, { unique })
      let commits = 0
      link.beforeCommit = () =>
        ++commits > 1 &&
        commits < 20 &&
        payloads().length === 0 &&
        other.enqueue(job, 1, { unique })
      await consume()
      expect([payloads(), commits <= 3]).toEqual([[first], true])
      await expectSound()
    },
  )

  test('merges two enqueues that race, when only the chunks change', async () => {
    const { world, acme, race } = await openFeatureWorld(kind)
    const other = (await world.connect()).quick.tenant('acme')
    for (const n of [1, 2]) await acme.enqueue(job, n, { unique: adding })
    race(() => other.enqueue(job, 4, { unique: adding }))
    await acme.enqueue(job, 8, { unique: adding })
    expect((await acme.peek())[0].payload).toBe(15)
  })

  test('stays with a transactional handler that enqueues its own key and snoozes', async () => {
    const { world, quick, acme, expectSound } = await openFeatureWorld(kind)
    const seen = []
    const handler = job.transactionalHandler(async (n, tx) => {
      seen.push(n)
      await tx.enqueue(job, 2, { unique: 'k' })
      return snooze('1h')
    })
    await acme.enqueue(job, 1, { unique: 'k' })
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(seen).toEqual([1])
    await expectSound()
  })

  test('is not taken back by a dead item that is retried', async () => {
    const { acme, consume, end, running, world, expectSound } = await openFeatureWorld(kind)
    const { id } = await acme.enqueue(job, 1, { unique: 'k' })
    await consume()
    await end(new PermanentError('no'))
    const twin = await acme.enqueue(job, 2, { unique: 'k', delay: '1h' })
    await acme.retry(id)
    await world.settle()
    expect(running()).toHaveLength(1)
    await end()
    expect(await acme.enqueue(job, 3, { unique: 'k', delay: '1h' })).toEqual({
      id: twin.id,
      created: false,
    })
    await expectSound()
  })
})

describe.each(storeKinds)('on %s', (kind) => {
  const endings = {
    completed: async ({ runs }) => runs[0].finish(),
    dead: async ({ runs }) => runs[0].fail(new PermanentError('no')),
    'cancelled while it runs': ({ acme }, id) => acme.cancel(id),
  }
  const keys = [{ unique: 'k' }, { orderKey: 'k' }]

  test.each(keys.flatMap((key) => Object.keys(endings).map((ending) => [ending, key])))(
    'an item that is %s frees its key %o for the next',
    async (ending, key) => {
      const opened = await openFeatureWorld(kind)
      const { world, acme, consume, payloads, expectSound } = opened
      const { id } = await acme.enqueue(job, 1, key)
      await consume()
      await acme.enqueue(job, 2, key)
      await world.settle()
      expect(payloads()).toEqual([1])
      await endings[ending](opened, id)
      await world.settle()
      expect(payloads()).toEqual([1, 2])
      await expectSound()
    },
  )

  test.each(keys)('an item whose record is damaged frees its key %o', async (key) => {
    const { world, acme, keysOf, rowsIn, tamper, consume, payloads, expectSound } =
      await openFeatureWorld(kind, 0)
    await acme.enqueue(job, 1, key)
    const [[first]] = await rowsIn(keysOf('acme').jobs.section('order'))
    await tamper((tx) => tx.set(first, Buffer.of(0xff)))
    await acme.enqueue(job, 2, key)
    await consume()
    await world.settle()
    expect(payloads()).toEqual([2])
    await expectSound()
  })

  test.each(keys)(
    'an item that is cancelled or expires while it waits frees its key %o',
    async (key) => {
      const { world, clock, quick, acme, expectSound } = await openFeatureWorld(kind)
      const bystander = recorder(defineJob('bystander'), clock, 0)
      await quick.consume({ handlers: [bystander.handler] })
      const isFree = async (options) => {
        const { id, created } = await acme.enqueue(job, 0, { ...key, ...options })
        expect([created, (await acme.item(id))?.state]).toEqual([true, 'ready'])
        return id
      }
      await acme.cancel(await isFree({}))
      await isFree({ expiresIn: '1s' })
      await world.advance(1_000)
      await isFree({})
      await expectSound()
    },
  )
})

test.each([
  [{ unique: '' }, 'options.unique must be a non-empty string'],
  [{ unique: { onConflict: 'keep' } }, 'options.unique.key must be'],
  [
    { unique: { key: 'k', onConflict: 'merge' } },
    'options.unique.onConflict must be one of keep, replace',
  ],
  [{ unique: 'k', id: 'a' }, 'Both unique and id'],
  [{ unique: 'k', orderKey: 'a' }, 'Both unique and orderKey'],
  [{ orderKey: 7 }, 'options.orderKey must be'],
  [{ expiresIn: '1s', expiresAt: new Date(0) }, 'Both expiresAt and expiresIn'],
])('%o is refused', async (options, message) => {
  const { acme, expectNothingLeft } = await openFeatureWorld('memory')
  await expect(acme.enqueue(job, 0, options)).rejects.toThrow(message)
  await expectNothingLeft()
})
