import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { LIMITS } from '../../src/base/limits.js'
import { records } from '../../src/base/records.js'
import { defineJob, type Job, type TenantTransaction } from '../../src/index.js'
import { invalid, refusal } from '../base/refusal.js'
import { storeKinds } from '../support/stores.js'
import { entries, mail, openJobsZone, sms } from '../zone/jobs-zone.js'

const createdOf = (results: { created: boolean }[]) => results.map(({ created }) => created)

describe.each(storeKinds)('enqueue on %s', (kind) => {
  test('stores an item with its options', async () => {
    const { acme, clock } = await openJobsZone(kind)
    const now = clock.now()
    const { id } = await acme.enqueue(mail, { to: 'a' }, { delay: '5m', priority: -1 })
    await acme.enqueue(mail, undefined, { runAt: new Date(now + 1), id: 'mine' })
    const common = {
      type: 'mail',
      state: 'delayed',
      enqueuedAt: new Date(now),
      errorCount: 0,
      errors: [],
    }
    expect([await acme.item(id), await acme.item('mine')]).toEqual([
      { ...common, id, payload: { to: 'a' }, priority: -1, vestsAt: new Date(now + 300_000) },
      { ...common, id: 'mine', payload: undefined, priority: 0, vestsAt: new Date(now + 1) },
    ])
  })

  test('keeps the order of calls within a millisecond, which share a few commits', async () => {
    const { acme, link } = await openJobsZone(kind)
    link.traffic.commits = 0
    await Promise.all(
      entries(900).map(({ payload }) =>
        acme.enqueue(
          payload % 2 ? mail : sms,
          payload,
          payload % 3 ? {} : { id: `${900 - payload}` },
        ),
      ),
    )
    expect(link.traffic.commits).toBeLessThan(6)
    expect((await acme.peek({ limit: 900 })).map(({ payload }) => ({ payload }))).toEqual(
      entries(900),
    )
  })

  test('gives an id to the first of those that ask, in each tenant', async () => {
    const { acme, quick } = await openJobsZone(kind)
    const twice = (id: string) => entries(2, { id })
    const results = await Promise.all([
      acme.enqueueMany(mail, twice('many')),
      Promise.all([acme.enqueue(mail, 0, { id: 'calls' }), acme.enqueue(sms, 1, { id: 'calls' })]),
      acme.transact((tx) =>
        Promise.all(twice('tx').map(({ payload }) => tx.enqueue(mail, payload, { id: 'tx' }))),
      ),
      quick.tenant('other').enqueueMany(mail, twice('many')),
    ])
    expect(results.map(createdOf)).toEqual(Array(4).fill([true, false]))
    expect((await acme.peek()).map(({ payload }) => payload)).toEqual([0, 0, 0])
    expect((await quick.verify()).problems).toEqual([])
  })

  test.each([true, false])(
    'leaves one item when two transactions race for an id (rival commits: %s)',
    async (commits) => {
      const { acme, race } = await openJobsZone(kind)
      await acme.enqueue(sms, 'so that there is a pointer')
      const enqueue = (payload: string, commits: boolean) =>
        acme.transact(async (tx) => {
          const { created } = await tx.enqueue(mail, payload, { id: 'a' })
          return commits ? created : Promise.reject(new Error('rolled back'))
        })
      race(() => enqueue('rival', commits).catch(() => {}))
      expect(await enqueue('mine', true)).toBe(!commits)
      expect(await acme.peek({ type: mail })).toMatchObject([
        { payload: commits ? 'rival' : 'mine' },
      ])
    },
  )

  test('keeps payloads of every kind and size, up to the limit', async () => {
    const { acme, quick } = await openJobsZone(kind)
    const bytes = defineJob('bytes', { codec: 'bytes' })
    const proto = defineJob('proto', { codec: records.ScannerLease })
    const storedAs = async (job: Job<never, unknown>, payload: unknown) =>
      (await acme.item((await acme.enqueue(job, payload as never)).id))?.payload
    for (const size of [0, 8_192, 8_193, 65_536, 65_537, LIMITS.payloadBytes]) {
      const payload = Buffer.alloc(size, 'seven b')
      expect(payload.equals((await storedAs(bytes, payload)) as Buffer), `${size} bytes`).toBe(true)
    }
    const text = 'é'.repeat(LIMITS.payloadBytes / 2 - 1)
    expect((await storedAs(mail, text)) === text).toBe(true)
    expect(await storedAs(proto, { holder: 'a' })).toEqual(Buffer.of(10, 1, 97))
    expect((await quick.verify()).problems).toEqual([])
  })

  test('checks the payload as it was at the call, by a schema that may be asynchronous', async () => {
    const { acme } = await openJobsZone(kind)
    const job = defineJob('even', {
      schema: z.object({ n: z.number().refine(async (n) => n % 2 === 0) }),
    })
    const reused = { n: 0 }
    const results = await acme.transact((tx) =>
      Promise.allSettled([1, 2].map((n) => tx.enqueue(job, Object.assign(reused, { n })))),
    )
    expect(results).toMatchObject([{ reason: invalid('payload.n') }, { status: 'fulfilled' }])
    await expect(
      acme.enqueueMany(job, [{ payload: { n: 2 } }, { payload: { n: 3 } }]),
    ).rejects.toEqual(invalid('entries[1].payload.n'))
    expect(await acme.peek()).toMatchObject([{ payload: { n: 2 } }])
  })

  test('takes 10,000 items in one call, and as many with ids as fit in its bytes', async () => {
    const { acme } = await openJobsZone(kind)
    const named = entries(9_000).map(({ payload }) => ({ payload, id: `${payload}` }))
    for (const call of [entries(10_000), named, []])
      expect(await acme.enqueueMany(mail, call)).toHaveLength(call.length)
    expect((await acme.stats()).total).toBe(19_000)
  })

  test.each([0, 8_200])(
    'never accepts a call that the store then finds too large (%i-byte payloads)',
    async (size) => {
      const { quick } = await openJobsZone(kind)
      const tenant = quick.tenant('t'.repeat(256))
      const job = defineJob('語'.repeat(42), { codec: 'bytes' })
      const all = entries(10_000, { payload: Buffer.alloc(size) })
      let count = size === 0 ? 8_000 : 1_000
      for (;;) {
        const error = await tenant.enqueueMany(job, all.slice(0, count)).then(
          () => {},
          (error) => error,
        )
        if (!error) break
        expect(error).toEqual(refusal('TRANSACTION_TOO_LARGE', 'enqueueMany was given'))
        count = Math.floor(count * 0.95)
      }
      expect((await tenant.stats()).total).toBe(count)
    },
  )

  test('does not conflict with producers or consumers, once the tenant has a pointer', async () => {
    const { acme, race, world } = await openJobsZone(kind)
    const other = (await world.connect()).quick
    await acme.configure({ maxBacklog: 100 })
    let serial = 0
    const pair = () => [{ payload: 0 }, { payload: 0, id: `id-${serial++}` }]
    const attemptsBeside = async (rival: () => unknown) => {
      let attempts = 0
      race(rival)
      await acme.transact((tx) => {
        attempts++
        return tx.enqueueMany(mail, pair())
      })
      return attempts
    }
    const produce = () => other.tenant('acme').enqueueMany(mail, pair())
    const drain = async () => {
      const consumer = await other.consume({ handlers: [mail.handler(() => {})] })
      await world.until(async () => (await acme.stats()).total === 0)
      await world.finish(consumer.stop())
    }
    expect(await attemptsBeside(produce), 'while the pointer is created').toBe(2)
    expect([await attemptsBeside(produce), await attemptsBeside(drain)]).toEqual([1, 1])
    expect((await acme.stats()).total).toBe(2)
  })

  test('refuses what would pass a backlog cap, and only that', async () => {
    const { acme, quick, lease } = await openJobsZone(kind)
    await quick.configure({ defaults: { maxBacklog: 2 } })
    await quick.tenant('free').configure({ maxBacklog: Number.POSITIVE_INFINITY })
    const full = { reason: refusal('BACKLOG_FULL', "Tenant 'acme' has") }
    const fine = { status: 'fulfilled' }
    expect(
      await Promise.allSettled([
        acme.enqueueMany(mail, entries(3)),
        acme.enqueue(mail, 0, { id: 'a' }),
        acme.enqueue(mail, 0),
        acme.enqueue(mail, 0),
        acme.enqueue(mail, 0, { id: 'a' }),
        quick.tenant('free').enqueueMany(mail, entries(3)),
      ]),
    ).toMatchObject([full, fine, fine, full, { value: { created: false } }, fine])
    await lease(1)
    await expect(acme.transact((tx) => tx.enqueue(mail, 0))).rejects.toEqual(full.reason)
    await acme.cancel('a')
    expect((await acme.enqueue(mail, 0)).created).toBe(true)
    expect((await acme.stats()).total).toBe(2)
  })

  test('says that nothing was written when the store is away', async () => {
    const { acme, link } = await openJobsZone(kind)
    link.isDown = true
    await expect(acme.enqueue(mail, 0)).rejects.toEqual(refusal('STORE_UNAVAILABLE'))
    link.isDown = false
    expect((await acme.stats()).total).toBe(0)
  })
})

describe.each(storeKinds)('transact on %s', (kind) => {
  test('runs again on a conflict, and keeps only the last run', async () => {
    const { acme, race } = await openJobsZone(kind)
    const sell = () =>
      acme.transact(async (tx) => {
        const sold = ((await tx.data.get<number>(['sold'])) ?? 0) + 1
        tx.data.set(['sold'], sold)
        await tx.enqueue(mail, sold)
        return sold
      })
    race(sell)
    expect(await sell()).toBe(2)
    expect((await acme.peek()).map(({ payload }) => payload)).toEqual([1, 2])
  })

  test("passes the body's error through, and leaves no key", async () => {
    const { acme, rowsIn, cluster } = await openJobsZone(kind)
    const before = await rowsIn(cluster.keys.space.range())
    const error = new Error('mine')
    await expect(
      acme.transact((tx) => tx.enqueue(mail, 0).then(() => Promise.reject(error))),
    ).rejects.toBe(error)
    expect(await rowsIn(cluster.keys.space.range())).toEqual(before)
  })

  test('has a native transaction only on FoundationDB', async () => {
    const { acme } = await openJobsZone(kind)
    expect(await acme.transact((tx) => typeof tx.native)).toBe(
      kind === 'foundationdb' ? 'object' : 'undefined',
    )
  })

  test.each<[string, (tx: TenantTransaction) => Promise<unknown>]>([
    ['an enqueue', (tx) => tx.enqueue(mail, 0)],
    [
      'several enqueues',
      (tx) => Promise.all([tx.enqueueMany(mail, entries(2)), tx.enqueue(mail, 0, { id: 'a' })]),
    ],
    ["a queue's enqueue", (tx) => tx.queue('inbox').enqueue(0, { id: 'a' })],
    [
      'a read, with an enqueue to follow',
      (tx) => tx.data.get(['key']).then(() => tx.enqueue(mail, 0).catch(() => {})),
    ],
  ])('commits nothing when the body has not awaited %s', async (_, call) => {
    const { acme, rowsIn, keysOf } = await openJobsZone(kind)
    const forgetful = acme.transact((tx) => {
      tx.data.set(['paid'], true)
      void call(tx)
    })
    await expect(forgetful).rejects.toEqual(refusal('NOT_AWAITED', 'nothing was committed'))
    expect(await rowsIn(keysOf('acme').space.range())).toEqual([])
  })

  test('refuses every use of a transaction that has ended', async () => {
    const { acme } = await openJobsZone(kind)
    const tx = await acme.transact((tx) => tx)
    const calls = [
      () => tx.enqueue(mail, 0),
      () => tx.queue('inbox').enqueue(0),
      () => tx.data.get([]),
      async () => tx.data.set([], 0),
    ]
    for (const call of calls) await expect(call()).rejects.toEqual(refusal('NOT_AWAITED'))
  })

  test("refuses more than the store's limit, as a whole", async () => {
    const { acme } = await openJobsZone(kind)
    const large = 'x'.repeat(4_000_000)
    await expect(
      acme.transact((tx) => Promise.all(entries(3).map(() => tx.enqueue(mail, large)))),
    ).rejects.toEqual(refusal('TRANSACTION_TOO_LARGE'))
    expect((await acme.stats()).total).toBe(0)
  })
})
