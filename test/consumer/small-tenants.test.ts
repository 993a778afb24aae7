import { describe, expect, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { collect } from '../operate/support.js'
import { recorder, SOUND, upTo } from '../support/handlers.js'
import { type StoreKind, storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<number>('job')
const LEASE = 10_000
const HOUR = 3_600_000

/** A scan that resumes among the notes begins just after a tenant's key, with one more zero byte. */
const isOfTenant = (key: Buffer) => /tenant-\d+\0(?!\0)/.test(key.toString('latin1'))

async function setUp(kind: StoreKind) {
  const opened = await openWorld(kind)
  const { quick, cluster, rowsIn } = opened
  return {
    ...opened,
    enqueueTo: (tenants: number) =>
      Promise.all(upTo(tenants).map((n) => quick.tenant(`tenant-${n}`).enqueue(job, n))),
    reminders: () => rowsIn(cluster.topLevel.keys.section('reminders')),
  }
}

describe.each(storeKinds)('small tenants on %s', (kind) => {
  test('an item of a tenant that has had work takes at most 5 reads and 10 writes, and a part of some that tenants share', async () => {
    const TENANTS = 300
    const { world, clock, quick, link, enqueueTo } = await setUp(kind)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler], concurrency: 128 })
    for (const _round of ['creates the pointers', 'teaches the producer that they rest']) {
      await enqueueTo(TENANTS)
      await world.advance(2_000)
    }
    const [own, shared] = [
      { reads: 0, writes: 0 },
      { reads: 0, writes: 0 },
    ]
    link.onAccess = (kind, key) => (isOfTenant(key) ? own : shared)[kind]++
    await enqueueTo(TENANTS)
    await world.until(() => runs.length === 3 * TENANTS)
    await world.advance(1_000)
    expect(own.reads / TENANTS).toBeLessThanOrEqual(5)
    expect(own.writes / TENANTS).toBeLessThanOrEqual(10)
    expect(shared.reads / TENANTS).toBeLessThan(0.5)
    expect(shared.writes / TENANTS).toBeLessThan(0.25)
  })

  test('a resting pointer gets no visit until it is collected, and nothing is then left', async () => {
    const { world, clock, quick, cluster, rowsIn, enqueueTo, reminders } = await setUp(kind)
    await enqueueTo(20)
    const consumer = await quick.consume({ handlers: [recorder(job, clock, 5).handler] })
    await world.advance(2_000)
    expect(await reminders()).toEqual([])
    await world.advance(2 * LEASE)
    clock.jump(HOUR - 3 * LEASE)
    await world.advance(1_000)
    expect([
      consumer.status().pointers.attempted,
      (await collect(quick.pointers())).length,
    ]).toEqual([20, 20])
    await world.advance(LEASE)
    for (const section of ['index', 'pointers', 'turns', 'notes'] as const)
      expect(await rowsIn(cluster.topLevel.keys.section(section))).toEqual([])
    expect(await rowsIn(cluster.keys.tenants.range())).toEqual([])
  })

  test('a consumer that never visited a resting pointer collects it too', async () => {
    const { world, clock, quick, enqueueTo } = await setUp(kind)
    const other = await world.connect()
    await enqueueTo(5)
    await other.quick.consume({ handlers: [defineJob('other').handler(() => {})] })
    await world.settle()
    const consumer = await quick.consume({ handlers: [recorder(job, clock, 0).handler] })
    await world.advance(2_000)
    await world.finish(consumer.stop())
    clock.jump(HOUR)
    await world.advance(2_000)
    expect(await collect(quick.pointers())).toEqual([])
  })

  test('work for a resting pointer shows as lag while no consumer runs', async () => {
    const { world, clock, quick, enqueueTo } = await setUp(kind)
    await enqueueTo(3)
    const consumer = await quick.consume({ handlers: [recorder(job, clock, 0).handler] })
    await world.settle()
    await world.finish(consumer.stop())
    await enqueueTo(3)
    clock.jump(5_000)
    expect(await quick.overview()).toMatchObject({ pointerLag: 5_000 })
  })

  test('leases that are renewed cause no visit, and their reminder never comes due', async () => {
    const { world, clock, quick, cluster, enqueueTo, reminders } = await setUp(kind)
    const { handler, runs } = recorder(job, clock, ({ payload }) => (payload < 2 ? 3 * LEASE : 1))
    await enqueueTo(10)
    const consumer = await quick.consume({ handlers: [handler] })
    for (let waited = 0; waited < 2.5 * LEASE; waited += 500) {
      await world.advance(500)
      const times = (await reminders()).map(([key]) => cluster.topLevel.keys.space.parts(key)[1])
      expect(Math.min(...(times as number[])) - clock.now()).toBeGreaterThan(0)
      expect(times).not.toEqual([])
    }
    await world.advance(LEASE)
    expect([runs.length, consumer.status().pointers.attempted, await reminders()]).toEqual([
      10,
      10,
      [],
    ])
  })

  test('the items of a consumer that is cut off run again once, as their leases expire', async () => {
    const { world, clock, quick, link, enqueueTo, reminders } = await setUp(kind)
    const lost = recorder(job, clock, ({ payload }) => (payload % 2 ? HOUR : 1))
    await enqueueTo(20)
    await quick.consume({ handlers: [lost.handler] })
    await world.advance(100)
    link.isDown = true
    const rival = recorder(job, clock, 1)
    const others = [await world.connect(), await world.connect()]
    for (const { quick } of others) await quick.consume({ handlers: [rival.handler] })
    expect(await world.until(() => rival.runs.length > 0)).toBeGreaterThanOrEqual(LEASE - 100)
    await world.advance(2_000)
    link.isDown = false
    expect(rival.payloads().sort((a, b) => a - b)).toEqual(upTo(20).filter((n) => n % 2))
    expect([await reminders(), await quick.verify()]).toEqual([[], SOUND])
  })

  test('verify finds a lease whose reminder is lost, and a repair gets its item run', async () => {
    const { world, clock, quick, link, cluster, tamper, enqueueTo } = await setUp(kind)
    await enqueueTo(1)
    await quick.consume({ handlers: [recorder(job, clock, HOUR).handler] })
    await world.settle()
    await tamper((tx) => tx.clearRange(cluster.topLevel.keys.section('reminders')))
    link.isDown = true
    const other = (await world.connect()).quick
    expect((await other.verify()).problems).toMatchObject([
      { tenant: 'tenant-0', kind: 'late-pointer' },
    ])
    expect(await other.verify({ repair: true })).toMatchObject({ ok: true })
    const rival = recorder(job, clock, 1)
    await other.consume({ handlers: [rival.handler] })
    expect(await world.until(() => rival.runs.length > 0)).toBeLessThanOrEqual(LEASE)
  })
})
