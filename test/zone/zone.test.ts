import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  type BatchLease,
  completeSingleItemLease,
  updateLease,
} from '../../src/zone/batch-lease.js'
import { addCounts, readCounts } from '../../src/zone/counts.js'
import { Head, vestedBy } from '../../src/zone/head.js'
import { forgetExpiredIds } from '../../src/zone/id-entry.js'
import { COMPLETE, type Outcome, released } from '../../src/zone/outcome.js'
import { refusal } from '../base/refusal.js'
import { type StoreKind, storeKinds } from '../support/stores.js'
import { entries, GARBAGE, LEASE, mail, openJobsZone, sms } from './jobs-zone.js'

const LARGE = 'x'.repeat(70_000)

async function setUp(kind: StoreKind) {
  const world = await openJobsZone(kind)
  return {
    ...world,
    settle: (lease: BatchLease, outcomes: Record<number, Outcome>, expiresAt?: number) => {
      const byPosition = new Map(
        Object.entries(outcomes).map(([at, outcome]) => [Number(at), outcome]),
      )
      return world.inZone((zone) =>
        updateLease(zone, lease, { outcomes: byPosition, expiresAt }, world.clock.now()),
      )
    },
    states: async () =>
      (await world.acme.peek()).map(({ payload, state }) => `${payload} ${state}`),
  }
}

const dead = (lease: BatchLease, position = 0): Outcome => ({
  kind: 'dead',
  record: lease.items[position].record,
})

describe.each(storeKinds)('a zone on %s', (kind) => {
  test('its head is the vested items of all types in order, however they are paged', async () => {
    const { quick, clock, cluster, keysOf } = await setUp(kind)
    const item = fc.record({
      job: fc.constantFrom(mail, sms),
      priority: fc.nat(3),
      offset: fc.integer({ min: -3, max: 3 }),
    })
    let run = 0
    await fc.assert(
      fc.asyncProperty(
        fc.array(item, { maxLength: 80, size: 'max' }),
        fc.integer({ min: 1, max: 9 }),
        async (items, pageSize) => {
          const tenant = quick.tenant(`run-${run++}`)
          const stored = await Promise.all(
            items.map(async ({ job, priority, offset }) => {
              const { id } = await tenant.enqueue(job, 0, {
                priority,
                runAt: new Date(clock.now() + offset),
              })
              return { id, type: job.name, priority, offset }
            }),
          )
          const [ids, left] = await cluster.db.read(async (tx) => {
            const head = new Head(
              { tx, keys: keysOf(tenant.name).jobs },
              ['mail', 'sms'],
              vestedBy(clock.now()),
            )
            const ids: string[] = []
            for (let page = 0; page * pageSize < items.length; page++)
              ids.push(...(await head.next({ items: pageSize, bytes: 1e9 })).map(({ id }) => id))
            return [ids, await head.waitingTypes()] as const
          })
          const vested = stored.filter(({ offset }) => offset <= 0)
          expect(ids).toEqual(
            vested
              .sort((a, b) => a.priority - b.priority || a.offset - b.offset)
              .map(({ id }) => id),
          )
          const later = ['mail', 'sms'].map((type) => {
            const offsets = stored
              .filter((each) => each.type === type && each.offset > 0)
              .map(({ offset }) => offset)
            return { type, vestsAt: clock.now() + Math.min(...offsets) }
          })
          expect(left).toEqual(later.filter(({ vestsAt }) => Number.isFinite(vestsAt)))
        },
      ),
      { seed: 1, numRuns: 30 },
    )
  })

  test('its head never reads through a type that it must leave', async () => {
    const { acme, inZone, clock, link } = await setUp(kind)
    await acme.enqueueMany(mail, entries(500))
    await acme.enqueue(sms, 'last')
    link.traffic.rows = 0
    const found = await inZone((zone) =>
      new Head(zone, ['mail', 'sms'], vestedBy(clock.now())).next({
        items: 100,
        bytes: 1e9,
        ofType: (type) => (type === 'mail' ? 2 : 100),
      }),
    )
    expect(found.map(({ type }) => type)).toEqual(['mail', 'mail', 'sms'])
    expect(link.traffic.rows).toBeLessThan(10)
  })

  test('counts add up whatever their signs, and leave no key at zero', async () => {
    const { inZone, rowsIn, keys } = await setUp(kind)
    const digit = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.integer())
    const change = fc.record({
      waiting: digit,
      leased: digit,
      dead: digit,
      remembered: digit,
      alarms: digit,
    })
    await fc.assert(
      fc.asyncProperty(change, async (counts) => {
        const opposite = Object.fromEntries(
          Object.entries(counts).map(([name, count]) => [name, -count]),
        )
        await inZone((zone) => {
          addCounts(zone, 'mail', { waiting: 1 })
          addCounts(zone, 'mail', counts)
        })
        const stored = (await inZone(readCounts)).get('mail')
        await inZone((zone) => {
          addCounts(zone, 'mail', opposite)
          addCounts(zone, 'mail', { waiting: -1 })
        })
        expect(stored).toEqual({ ...counts, waiting: counts.waiting + 1 })
        expect(await rowsIn(keys.space.range())).toEqual([])
      }),
      { seed: 1, numRuns: 20 },
    )
  })

  test('each item of a batch has its own outcome, and a late one changes nothing', async () => {
    const { acme, lease, settle, states, findings, clock } = await setUp(kind)
    await acme.enqueueMany(mail, entries(5))
    const [held] = await lease(5)
    const retry: Outcome = {
      kind: 'requeue',
      record: held.items[2].record,
      vestsAt: clock.now() + 1,
    }
    await settle(held, { 0: COMPLETE, 1: released(held.items[1]), 2: retry, 3: dead(held, 3) })
    expect(await settle(held, { 0: dead(held), 1: COMPLETE })).toEqual(new Set([4]))
    expect(await states()).toEqual(['4 leased', '1 ready', '2 delayed', '3 dead'])
    const byId = await Promise.all(held.items.map(async ({ id }) => (await acme.item(id))?.state))
    expect(byId).toEqual([undefined, 'ready', 'delayed', 'dead', 'leased'])
    expect(await findings()).toEqual([])
  })

  test.each([true, false])(
    'an enqueue that lands among items being leased is kept (by range: %s)',
    async (byRange) => {
      const { acme, lease, race, clock, findings } = await setUp(kind)
      const at = (age: number) => ({ runAt: new Date(clock.now() - age) })
      await acme.enqueueMany(mail, [
        { payload: 0, ...at(4) },
        { payload: 1, ...at(3) },
        { payload: 3, ...at(1) },
      ])
      race(() => acme.enqueue(mail, 2, at(2)))
      await lease(9, { byRange })
      expect(await acme.stats()).toMatchObject({ total: 4, leased: byRange ? 4 : 3 })
      expect(await findings()).toEqual([])
    },
  )

  test('an expired lease gives its items back their places, unless a completion or renewal wins', async () => {
    const { acme, lease, settle, reclaim, race, states, clock, findings } = await setUp(kind)
    await acme.enqueueMany(mail, entries(4))
    const [[first], [second]] = [await lease(2), await lease(1)]
    clock.jump(LEASE)
    race(() => Promise.all([settle(first, { 0: COMPLETE }), settle(second, {}, clock.now() + 5)]))
    expect(await reclaim()).toEqual({ leases: 1, nextExpiry: clock.now() + 5 })
    expect(await settle(first, { 1: COMPLETE })).toEqual(new Set())
    expect(await states()).toEqual(['2 leased', '1 ready', '3 ready'])
    expect(await findings()).toEqual([])
  })

  test('an item that loses five leases is dead', async () => {
    const { acme, lease, reclaim, clock } = await setUp(kind)
    const { id } = await acme.enqueue(mail, 0)
    let leases = 0
    for (; (await lease(1)).length > 0 && leases < 9; leases++) {
      clock.jump(LEASE)
      await reclaim()
    }
    expect(leases).toBe(5)
    expect(await acme.item(id)).toMatchObject({ state: 'dead', errors: [{ name: 'LEASE_LOST' }] })
  })

  test('a lone item cannot complete once it has been cancelled', async () => {
    const { acme, lease, inZone, race, clock, rowsIn, keys } = await setUp(kind)
    const { id } = await acme.enqueue(mail, 0)
    const [held] = await lease(1, { alone: true })
    race(() => acme.cancel(id))
    expect(
      await inZone((zone) =>
        completeSingleItemLease(zone, held, clock.now(), async () => COMPLETE),
      ),
    ).toBeUndefined()
    expect(await rowsIn(keys.space.range())).toEqual([])
  })

  test.each(['ready', 'leased', 'dead'])(
    'cancelling a large %s item leaves no key, and frees its id',
    async (state) => {
      const { acme, lease, settle, rowsIn, keys } = await setUp(kind)
      const enqueue = () => acme.enqueue(mail, LARGE, { id: 'a', dedupeFor: '1h' })
      await enqueue()
      const [held] = state === 'ready' ? [] : await lease(1)
      if (state === 'dead') await settle(held, { 0: dead(held) })
      expect(await acme.item('a')).toMatchObject({ state, payload: LARGE })
      expect((await enqueue()).created).toBe(false)
      expect([await acme.cancel('a'), await acme.cancel('a')]).toEqual([true, false])
      expect(await rowsIn(keys.space.range())).toEqual([])
      expect((await enqueue()).created).toBe(true)
    },
  )

  test('dedupeFor keeps an id from the enqueue on, and forgetting it spares a new item', async () => {
    const { acme, lease, settle, inZone, clock, findings, rowsIn, keys } = await setUp(kind)
    const enqueue = async (id: string, dedupeFor?: number) =>
      (await acme.enqueue(mail, 0, { id, dedupeFor })).created
    await Promise.all([enqueue('plain'), enqueue('kept', 1_000), enqueue('longer', 2_000)])
    clock.jump(999)
    await settle((await lease(3))[0], [COMPLETE, COMPLETE, COMPLETE])
    expect([await enqueue('plain'), await enqueue('kept')]).toEqual([true, false])
    expect([await acme.item('kept'), await acme.cancel('kept')]).toEqual([undefined, false])
    clock.jump(1)
    expect(await enqueue('kept')).toBe(true)
    const forget = () => inZone((zone) => forgetExpiredIds(zone, clock.now()))
    expect(await forget()).toBe(clock.now() + 1_000)
    expect(await findings()).toEqual([])
    expect([await acme.cancel('kept'), await acme.cancel('plain')]).toEqual([true, true])
    clock.jump(1_000)
    await forget()
    expect(await rowsIn(keys.space.range())).toEqual([])
  })

  test('a dead item can be retried, once', async () => {
    const { acme, lease, settle, states, findings } = await setUp(kind)
    const { id } = await acme.enqueue(mail, 0)
    const [held] = await lease(1)
    await settle(held, { 0: dead(held) })
    expect([await acme.retry(id), await acme.retry(id)]).toEqual([true, false])
    expect([await states(), await findings()]).toEqual([['0 ready'], []])
  })

  test('undecodable records and keys are set aside as dead, and can be cancelled but not retried', async () => {
    const { acme, lease, tamper, rowsIn, keys, findings } = await setUp(kind)
    await acme.enqueueMany(mail, [{ payload: LARGE, id: 'a' }, ...entries(2)])
    const [[first], [second]] = await rowsIn(keys.section('order'))
    await tamper((tx) => {
      tx.set(first, GARBAGE)
      tx.set(second, Buffer.of())
      tx.set(Buffer.concat([keys.run('mail').begin, Buffer.of(0x0a)]), GARBAGE)
    })
    expect((await lease(9)).flatMap(({ items }) => items)).toHaveLength(1)
    expect(await acme.stats()).toMatchObject({ total: 1, types: { mail: { dead: 3 } } })
    expect(await acme.item('a')).toMatchObject({
      payload: GARBAGE,
      errors: [{ name: 'CORRUPT_RECORD' }],
    })
    for (const { id } of await acme.peek({ state: 'dead' })) {
      await expect(acme.retry(id)).rejects.toEqual(refusal('CORRUPT_RECORD', 'Cancel it'))
      await acme.cancel(id)
    }
    expect([(await acme.stats()).dead, await findings()]).toEqual([0, []])
  })

  test('cancelling an undecodable dead item takes it off the count of its own type', async () => {
    const { acme, lease, settle, tamper, keys, findings } = await setUp(kind)
    await Promise.all([acme.enqueue(mail, 0), acme.enqueue(sms, 0, { id: 'a' })])
    for (const held of await lease(2)) await settle(held, { 0: dead(held) })
    await tamper((tx) => tx.set(keys.dead('a'), GARBAGE))
    await expect(acme.retry('a')).rejects.toEqual(refusal('CORRUPT_RECORD'))
    expect([await acme.cancel('a'), await findings()]).toEqual([true, []])
  })

  test("an undecodable lease state buries the lease's items, except those that have moved on", async () => {
    const { acme, lease, settle, reclaim, tamper, keys, states, clock, findings } =
      await setUp(kind)
    await acme.enqueueMany(mail, [
      ...entries(4),
      { payload: 4, id: 'done' },
      { payload: 5, id: 'held' },
    ])
    const [held] = await lease(6)
    const retry: Outcome = {
      kind: 'requeue',
      record: held.items[1].record,
      vestsAt: clock.now() + 1,
    }
    await settle(held, { 0: released(held.items[0]), 1: retry, 2: dead(held, 2), 4: COMPLETE })
    await tamper((tx) => tx.set(keys.leaseState(held), GARBAGE))
    await reclaim()
    expect((await states()).sort()).toEqual(['0 ready', '1 delayed', '2 dead', '3 dead', '5 dead'])
    expect([await acme.retry('held'), await findings()]).toEqual([true, []])
  })

  test('undecodable lease items become one dead item that keeps the bytes, and cancel frees their ids', async () => {
    const { acme, lease, reclaim, tamper, keys, clock, findings } = await setUp(kind)
    await acme.enqueueMany(mail, [...entries(2), { payload: 2, id: 'lost' }])
    const [held] = await lease(3)
    await tamper((tx) => tx.set(keys.leaseItems(held), GARBAGE))
    clock.jump(LEASE)
    await reclaim()
    expect(await acme.peek()).toMatchObject([{ state: 'dead', type: 'mail', payload: GARBAGE }])
    expect(await findings()).toMatchObject([{ message: 'The entry for id lost leads to no item' }])
    expect([await acme.cancel('lost'), await findings()]).toEqual([true, []])
  })
})
