import { describe, expect, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { recorder, SOUND, upTo } from '../support/handlers.js'
import { type StoreKind, storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'
import { collect } from '../operate/support.js'

const job = defineJob<number>('job')
const LEASE = 10_000
const HOUR = 3_600_000

async function setUp(kind: StoreKind) {
  const opened = await openWorld(kind)
  const { quick, cluster, rowsIn } = opened
  return {
    ...opened,
    enqueueTo: (tenants: number) =>
      Promise.all(upTo(tenants).map((n) => quick.tenant(`t${n}`).enqueue(job, n))),
    reminders: () => rowsIn(cluster.topLevel.keys.section('reminders')),
  }
}

describe.each(storeKinds)('small tenants on %s', (kind) => {
  test('an item of a tenant that has had work takes at most 5 reads and 10 writes', async () => {
    const TENANTS = 300
    const { world, clock, quick, link, enqueueTo } = await setUp(kind)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler], concurrency: 128 })
    await enqueueTo(TENANTS)
    await world.advance(2_000)
    const before = { reads: link.traffic.reads, writes: link.writes }
    await enqueueTo(TENANTS)
    await world.until(() => runs.length === 2 * TENANTS)
    await world.advance(1_000)
    expect((link.traffic.reads - before.reads) / TENANTS).toBeLessThanOrEqual(5)
    expect((link.writes - before.writes) / TENANTS).toBeLessThanOrEqual(10)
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
    expect([consumer.status().pointers.attempted, (await collect(quick.pointers())).length]).toEqual([20, 20])
    await world.advance(LEASE)
    for (const section of ['index', 'pointers', 'turns', 'notes'] as const)
      expect(await rowsIn(cluster.topLevel.keys.section(section))).toEqual([])
    expect(await rowsIn(cluster.keys.tenants.range())).toEqual([])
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
    expect([runs.length, consumer.status().pointers.attempted, await reminders()]).toEqual([10, 10, []])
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
    expect((await other.verify()).problems).toMatchObject([{ tenant: 't0', kind: 'late-pointer' }])
    expect(await other.verify({ repair: true })).toMatchObject({ ok: true })
    const rival = recorder(job, clock, 1)
    await other.consume({ handlers: [rival.handler] })
    expect(await world.until(() => rival.runs.length > 0)).toBeLessThanOrEqual(LEASE)
  })
})
