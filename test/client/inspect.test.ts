import { describe, expect, test } from 'vitest'
import { encode, records } from '../../src/base/records.js'
import { defineJob, type PeekOptions } from '../../src/index.js'
import { updateLease } from '../../src/zone/batch-lease.js'
import { invalid, refusal } from '../base/refusal.js'
import { storeKinds } from '../support/stores.js'
import { entries, GARBAGE, LEASE, mail, openJobsZone, sms } from '../zone/jobs-zone.js'

describe.each(storeKinds)('inspecting and steering on %s', (kind) => {
  test('stats and peek show items in every state', async () => {
    const { acme, lease, inZone, clock } = await openJobsZone(kind)
    await acme.enqueueMany(mail, [{ payload: 'dead' }, { payload: 'leased' }, { payload: 'ready' }])
    await acme.enqueue(sms, 'delayed', { delay: 1, priority: -1 })
    const [held] = await lease(2)
    const outcomes = new Map([[0, { kind: 'dead', record: held.items[0].record } as const]])
    await inZone((zone) => updateLease(zone, held, { outcomes }, clock.now()))
    const peek = async (options?: PeekOptions) =>
      (await acme.peek(options)).map(({ payload }) => payload)
    expect(await peek()).toEqual(['leased', 'ready', 'delayed', 'dead'])
    for (const state of ['leased', 'ready', 'delayed', 'dead'] as const)
      expect(await acme.peek({ state })).toMatchObject([{ state, payload: state }])
    expect([
      await peek({ limit: 2 }),
      await peek({ type: sms }),
      await peek({ type: 'none' }),
    ]).toEqual([['leased', 'ready'], ['delayed'], []])
    expect(await acme.item(held.items[1].id)).toMatchObject({
      leasedBy: 'tester',
      vestsAt: new Date(clock.now() + LEASE),
    })
    expect(await acme.stats()).toEqual({
      ...{ total: 3, waiting: 2, leased: 1, dead: 1, expired: 0, paused: false },
      types: {
        mail: { total: 2, waiting: 1, leased: 1, dead: 1 },
        sms: { total: 1, waiting: 1, leased: 0, dead: 0 },
      },
    })
  })

  test('stats, peek and item do not read through a backlog', async () => {
    const { acme, link } = await openJobsZone(kind)
    await acme.enqueueMany(mail, entries(500))
    const { id } = await acme.enqueue(mail, 0, { delay: 1 })
    link.traffic.rows = 0
    expect(
      await Promise.all([acme.stats(), acme.peek({ state: 'delayed' }), acme.item(id)]),
    ).toMatchObject([{ total: 501 }, [{ id }], { id }])
    expect(link.traffic.rows).toBeLessThan(15)
  })

  test('tenants are listed by name while they have something stored, whatever they are called', async () => {
    const { quick } = await openJobsZone(kind)
    const names = ['__proto__', 'a', 'a/b', 'ab', '語']
    await Promise.all(
      names.map((name) => quick.tenant(name).enqueueMany(defineJob(name), entries(200))),
    )
    await quick.tenant('data').transact((tx) => tx.data.set([], 0))
    await quick.tenant('gone').cancel((await quick.tenant('gone').enqueue(mail, 0)).id)
    const listed = []
    for await (const { tenant, total } of quick.tenants()) listed.push(`${tenant} ${total}`)
    expect(listed).toEqual(['__proto__ 200', 'a 200', 'a/b 200', 'ab 200', 'data 0', '語 200'])
    const { total, types } = await quick.stats()
    expect([total, Object.keys(types)]).toEqual([1_000, names])
  })

  test("a tenant's settings change field by field, and leave no key once all are removed", async () => {
    const { acme, rowsIn, keysOf } = await openJobsZone(kind)
    await acme.configure({ weight: 2, concurrency: 10, types: { mail: { concurrency: 1 } } })
    await acme.configure({ concurrency: null, rateLimit: { max: 100, per: '1s' } })
    await Promise.all([acme.pause(), acme.pause(mail)])
    expect(await acme.settings()).toEqual({
      weight: 2,
      rateLimit: { max: 100, per: 1_000, burst: 100 },
      paused: true,
      types: { mail: { concurrency: 1, paused: true } },
    })
    await Promise.all([acme.resume(), acme.resume('mail')])
    await acme.configure({ weight: null, rateLimit: null, types: { mail: { concurrency: null } } })
    expect([await acme.settings(), await rowsIn(keysOf('acme').space.range())]).toEqual([
      { types: {} },
      [],
    ])
  })

  test("a namespace's settings reach other producers within a second", async () => {
    const { acme, world, clock } = await openJobsZone(kind)
    const { quick } = await world.connect()
    await acme.enqueue(mail, 0)
    await quick.configure({ defaults: { maxBacklog: 1 }, types: { mail: { concurrency: 3 } } })
    await quick.pause(sms)
    expect(await quick.settings()).toEqual({
      defaults: { maxBacklog: 1, types: {} },
      types: { mail: { concurrency: 3 }, sms: { paused: true } },
    })
    clock.jump(1_000)
    await expect(acme.enqueue(mail, 0)).rejects.toEqual(refusal('BACKLOG_FULL'))
  })

  test('at most a hundred job types have limits', async () => {
    const { acme } = await openJobsZone(kind)
    const types = entries(100).map(({ payload }) => [
      `${payload}`.padEnd(128, '.'),
      { concurrency: 1 },
    ])
    await acme.configure({ types: Object.fromEntries(types) })
    await expect(acme.pause(mail)).rejects.toEqual(invalid('at most 100, but is 101'))
  })

  test('settings that cannot be decoded block nothing', async () => {
    const { acme, tamper, keysOf, cluster } = await openJobsZone(kind)
    await tamper((tx) =>
      [keysOf('acme').settings, cluster.keys.settings].map((key) => tx.set(key, GARBAGE)),
    )
    expect((await acme.enqueue(mail, 0)).created).toBe(true)
  })

  test("a fence shuts out a tenant's writes, even one under way, and no other tenant's", async () => {
    const { acme, quick, race, tamper, keysOf, rowsIn } = await openJobsZone(kind)
    const keys = keysOf('acme')
    const moved = refusal(
      'WRONG_CLUSTER',
      "Cluster 'west' holds tenant 'acme', and this connection lacks it",
    )
    expect(await acme.cluster()).toBe('default')
    race(() =>
      tamper((tx) =>
        tx.set(keys.fence, encode(records.Fence, { peer: { id: 'west-id', name: 'west' } })),
      ),
    )
    await expect(acme.transact((tx) => tx.data.set(['a'], 0))).rejects.toEqual(moved)
    expect(
      await Promise.allSettled([
        acme.enqueue(mail, 0),
        acme.queue('inbox').enqueue(0),
        acme.pause(),
        quick.tenant('other').enqueue(mail, 0),
      ]),
    ).toMatchObject([...Array(3).fill({ reason: moved }), { status: 'fulfilled' }])
    expect(await rowsIn(keys.space.range())).toHaveLength(1)
  })
})
