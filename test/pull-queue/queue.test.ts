import { describe, expect, test } from 'vitest'
import type { ItemOptions, QueueItem } from '../../src/index.js'
import { UNTYPED } from '../../src/pull-queue/queue-head.js'
import { BLANK_RECORD, encodeRecord, readItem } from '../../src/zone/item.js'
import { refusal } from '../base/refusal.js'
import { type StoreKind, storeKinds } from '../support/stores.js'
import { entries, GARBAGE, mail, openJobsZone } from '../zone/jobs-zone.js'

const MINUTE = 60_000
const payloads = (items: QueueItem<unknown>[]) => items.map(({ payload }) => payload)

async function setUp(kind: StoreKind) {
  const world = await openJobsZone(kind)
  return {
    ...world,
    inbox: world.acme.queue('inbox'),
    keys: world.keysOf('acme').queue('inbox'),
    fill: (count: number, options?: ItemOptions) =>
      world.acme.transact((tx) =>
        Promise.all(
          entries(count).map(({ payload }) => tx.queue('inbox').enqueue(payload, options)),
        ),
      ),
  }
}

describe.each(storeKinds)('a queue on %s', (kind) => {
  test("goes as in the paper's Figure 1", async () => {
    const { inbox, clock, rowsIn, keys } = await setUp(kind)
    const midnight = clock.now()
    const at = (time: string) => new Date(midnight + Date.parse(`1970-01-01T0${time}Z`))
    const setTime = (time: string) => clock.jump(at(time).getTime() - clock.now())
    const leases: Record<string, string> = { '': '-' }
    const zone = async () =>
      (await rowsIn(keys.section('order'))).map((row) => {
        const { id, vestsAt, record } = readItem(keys, row)
        return `${id} ${new Date(vestsAt).toISOString().slice(12, 16)} ${leases[record.leaseId]}`
      })
    const obtain = async (id: string, length: number, name: string) => {
      const { leaseId } = await inbox.obtainLease(id, length)
      leases[leaseId] = name
      return leaseId
    }
    for (const [index, time] of ['5:01', '5:05', '5:43', '6:15', '6:50'].entries())
      await inbox.enqueue(null, { id: String(index + 1), runAt: at(time) })
    const until = (time: string) => at(time).getTime() - midnight
    const u1 = await obtain('1', until('5:01'), 'U1')
    const u2 = await obtain('3', until('5:43'), 'U2')
    await obtain('5', until('6:50'), 'U3')

    setTime('6:00')
    expect(await inbox.peek({ limit: 4, idsOnly: true })).toEqual(['1', '2', '3'])
    expect(await zone()).toEqual(['1 5:01 U1', '2 5:05 -', '3 5:43 U2', '4 6:15 -', '5 6:50 U3'])
    setTime('6:01')
    await obtain('1', 59 * MINUTE, 'U4')
    expect(await zone()).toEqual(['2 5:05 -', '3 5:43 U2', '4 6:15 -', '5 6:50 U3', '1 7:00 U4'])
    setTime('6:02')
    await inbox.complete('3', u2)
    await expect(inbox.complete('1', u1)).rejects.toEqual(refusal('LEASE_LOST'))
    expect(await zone()).toEqual(['2 5:05 -', '4 6:15 -', '5 6:50 U3', '1 7:00 U4'])
    setTime('6:03')
    await inbox.enqueue(null, { id: '6', delay: '7m' })
    expect(await zone()).toEqual(['2 5:05 -', '6 6:10 -', '4 6:15 -', '5 6:50 U3', '1 7:00 U4'])
  })

  test('peek gives vested items in order, by limit, predicate or id, and leases none', async () => {
    const { inbox, clock } = await setUp(kind)
    const now = new Date(clock.now())
    for (const [id, options] of Object.entries({
      c: {},
      d: {},
      never: { delay: 1, priority: -9 },
      a: { priority: -1 },
      b: { runAt: new Date(0) },
    }))
      await inbox.enqueue(id, { id, ...options })
    const predicate = ({ payload }: QueueItem<unknown>) => payload !== 'b'
    expect(await inbox.enqueue('again', { id: 'a' })).toEqual({ id: 'a', created: false })
    expect(await inbox.peek({ limit: 1 })).toEqual([
      { id: 'a', payload: 'a', priority: -1, vestsAt: now, enqueuedAt: now, errorCount: 0 },
    ])
    expect(payloads(await inbox.peek())).toEqual(['a', 'b', 'c', 'd'])
    expect(await inbox.peek({ limit: 3, idsOnly: true })).toEqual(['a', 'b', 'c'])
    expect(await inbox.peek({ limit: 2, idsOnly: true, predicate })).toEqual(['a', 'c'])
    expect(await inbox.counts()).toEqual({ total: 5, leased: 0, dead: 0 })
  })

  test('peek and dequeue seek past unvested items of better priorities', async () => {
    const { inbox, fill, link } = await setUp(kind)
    for (const priority of [-2, -1, 0]) await fill(300, { priority, delay: '1h' })
    await inbox.enqueue('due', { priority: 1 })
    link.traffic.rows = 0
    expect(payloads([...(await inbox.peek()), ...(await inbox.dequeue({ limit: 100 }))])).toEqual([
      'due',
      'due',
    ])
    expect(link.traffic.rows).toBeLessThan(30)
  })

  test('a predicate is tried beyond the first page', async () => {
    const { inbox, fill } = await setUp(kind)
    await fill(450)
    expect(payloads(await inbox.peek({ predicate: ({ payload }) => payload === 449 }))).toEqual([
      449,
    ])
  })

  test('only the current lease can extend, requeue or complete, even once it has expired', async () => {
    const { inbox, clock, rowsIn, keys } = await setUp(kind)
    const { id } = await inbox.enqueue('x'.repeat(20_000))
    const expectRefused = async (leaseId: string, error: object) => {
      await expect(inbox.extendLease(id, leaseId, 1)).rejects.toEqual(error)
      await expect(inbox.requeue(id, leaseId)).rejects.toEqual(error)
      await expect(inbox.complete(id, leaseId)).rejects.toEqual(error)
    }
    const [first] = await inbox.dequeue({ leaseDuration: 100 })
    clock.jump(99)
    await expect(inbox.obtainLease(id, 1)).rejects.toEqual(refusal('ITEM_LEASED', id))
    clock.jump(1)
    expect(await inbox.extendLease(id, first.leaseId, 50)).toEqual({
      leaseId: first.leaseId,
      expiresAt: new Date(clock.now() + 50),
    })
    expect([await inbox.dequeue(), await inbox.counts()]).toEqual([
      [],
      { total: 1, leased: 1, dead: 0 },
    ])
    clock.jump(50)
    const [second] = await inbox.dequeue()
    await expectRefused(first.leaseId, refusal('LEASE_LOST', id))

    await inbox.requeue(id, second.leaseId, { delay: 10, failed: true })
    await expectRefused(second.leaseId, refusal('LEASE_LOST'))
    expect([await inbox.peek(), await inbox.counts()]).toEqual([
      [],
      { total: 1, leased: 0, dead: 0 },
    ])
    clock.jump(10)
    const [third] = await inbox.dequeue()
    expect(third).toMatchObject({ id, errorCount: 1, payload: first.payload })
    await inbox.complete(id, third.leaseId)
    await expectRefused(third.leaseId, refusal('ITEM_NOT_FOUND', id))
    expect(await rowsIn(keys.space.range())).toEqual([])
  })

  test('cancel removes an item, leased or not', async () => {
    const { inbox, fill, rowsIn, keys } = await setUp(kind)
    const [a, b] = await fill(2)
    await inbox.dequeue()
    expect([await inbox.cancel(a.id), await inbox.cancel(b.id), await inbox.cancel(a.id)]).toEqual([
      true,
      true,
      false,
    ])
    expect(await rowsIn(keys.space.range())).toEqual([])
  })

  test('dequeues that race never share an item', async () => {
    const { inbox, fill } = await setUp(kind)
    await fill(10)
    const taken = await Promise.all(entries(6).map(() => inbox.dequeue({ limit: 2 })))
    expect(payloads(taken.flat()).sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])
  })

  test('an enqueue at the head does not make a dequeue conflict', async () => {
    const { inbox, race } = await setUp(kind)
    await inbox.enqueue('first')
    race(() => inbox.enqueue('urgent', { priority: -1 }))
    expect(payloads(await inbox.dequeue({ limit: 9 }))).toEqual(['first'])
  })

  test('several zones, jobs and data change together, or not at all', async () => {
    const { acme, inbox, quick } = await setUp(kind)
    await inbox.enqueue('letter')
    const forward = (isAbandoned: boolean) =>
      acme.transact(async (tx) => {
        const [{ id, leaseId, payload }] = await tx.queue('inbox').dequeue()
        await Promise.all([
          tx.queue('inbox').complete(id, leaseId),
          tx.queue('outbox').enqueue(payload),
          tx.enqueue(mail, payload),
        ])
        tx.data.set(['forwarded'], payload)
        if (isAbandoned) throw new Error('abandoned')
      })
    const state = () =>
      acme.transact(async (tx) => [
        payloads(await tx.queue('inbox').peek()),
        payloads(await tx.queue('outbox').peek()),
        await tx.data.get(['forwarded']),
        (await acme.stats()).total,
      ])
    await expect(forward(true)).rejects.toThrow('abandoned')
    expect(await state()).toEqual([['letter'], [], undefined, 0])
    await forward(false)
    expect(await state()).toEqual([[], ['letter'], 'letter', 1])
    expect(await quick.tenant('other').queue('outbox').peek()).toEqual([])
    expect((await quick.verify()).problems).toEqual([])
  })

  test('a dequeue returns fewer items rather than outgrow its transaction', async () => {
    const { quick } = await setUp(kind)
    const [tenant, name] = [quick.tenant('t'.repeat(256)), 'q'.repeat(128)]
    for (const half of ['a', 'b']) {
      await tenant.transact((tx) =>
        Promise.all(
          entries(500).map(({ payload }) =>
            tx.queue(name).enqueue('x'.repeat(1_900), { id: `${payload}`.padEnd(256, half) }),
          ),
        ),
      )
    }
    const { length } = await tenant.queue(name).dequeue({ limit: 1_000 })
    expect(length).toBeGreaterThan(100)
    expect(await tenant.queue(name).counts()).toMatchObject({ total: 1_000, leased: length })
  })

  test.each(['dequeue', 'peek', 'idsOnly'])(
    '%s sets undecodable records aside, and goes past them',
    async (call) => {
      const { inbox, fill, tamper, rowsIn, keys, quick } = await setUp(kind)
      const [damaged, , sound] = await fill(3)
      const rows = await rowsIn(keys.section('order'))
      await tamper((tx) => rows.slice(0, 2).map(([key]) => tx.set(key, GARBAGE)))
      await expect(inbox.obtainLease(damaged.id, 1)).rejects.toEqual(refusal('CORRUPT_RECORD'))
      const found = await (call === 'dequeue'
        ? inbox.dequeue()
        : inbox.peek({ limit: 1, idsOnly: (call === 'idsOnly') as false }))
      expect(found.map((item) => item.id ?? item)).toEqual([sound.id])
      expect(await inbox.cancel(damaged.id)).toBe(true)
      expect(await inbox.counts()).toMatchObject({ total: 1, dead: 1 })
      expect((await quick.verify()).problems).toEqual([])
    },
  )

  test('an item whose payload is damaged under a lease leaves the leased count', async () => {
    const { inbox, tamper, rowsIn, keys, clock } = await setUp(kind)
    await inbox.enqueue(0)
    const [{ leaseId }] = await inbox.dequeue({ leaseDuration: 1 })
    const [[key]] = await rowsIn(keys.run(UNTYPED))
    await tamper((tx) => tx.set(key, encodeRecord({ ...BLANK_RECORD, leaseId, payload: GARBAGE })))
    clock.jump(1)
    expect([await inbox.dequeue(), await inbox.counts()]).toEqual([
      [],
      { total: 0, leased: 0, dead: 1 },
    ])
  })

  describe('a dequeue that waits', () => {
    test("is woken by another process's enqueue, with no time passing", async () => {
      const { inbox, world } = await setUp(kind)
      const waiting = inbox.dequeue({ wait: '1h' })
      await world.settle()
      await (await world.connect()).quick.tenant('acme').queue('inbox').enqueue('hello')
      expect(payloads(await waiting)).toEqual(['hello'])
    })

    test('returns when an item vests, when a lease expires, or empty at its deadline', async () => {
      const { inbox, world, clock, link } = await setUp(kind)
      const start = clock.now()
      await inbox.enqueue('later', { delay: 1_500 })
      const take = async (wait: number) => [
        payloads(await world.finish(inbox.dequeue({ wait, leaseDuration: 2_200 }))),
        clock.now() - start,
      ]
      expect([await take(9_000), await take(9_000), await take(700)]).toEqual([
        [['later'], 1_500],
        [['later'], 3_700],
        [[], 4_400],
      ])
      expect(link.traffic.commits).toBeLessThan(20)
    })

    test("ends with its signal's reason, and leaves no timer", async () => {
      const { inbox, world, clock } = await setUp(kind)
      const controller = new AbortController()
      const waiting = inbox.dequeue({ wait: '1h', signal: controller.signal })
      await world.settle()
      controller.abort('enough')
      await expect(waiting).rejects.toBe('enough')
      expect(clock.nextTimerAt).toBe(Number.POSITIVE_INFINITY)
    })
  })
})
