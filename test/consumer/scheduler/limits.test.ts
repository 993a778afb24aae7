import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const mail = defineJob<number>('mail')
const video = defineJob<number>('video')

describe.each(storeKinds)('limits on %s', (kind) => {
  test("a tenant's concurrency cap is exact across the fleet, and is fully used", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, peak, runs } = recorder(mail, clock, ({ payload }) => 100 + payload)
    await acme.configure({ concurrency: 3 })
    await fill(acme, mail, 30)
    for (const _ of upTo(3)) await quick.consume({ handlers: [handler] })
    expect(await world.until(async () => (await acme.stats()).total === 0)).toBeLessThan(1_300)
    expect([peak(), runs.filter(({ item }) => item.attempt === 1).length]).toEqual([3, 30])
  })

  test("a crashed consumer's slots come back", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const [doomed, survivor] = [recorder(mail, clock), recorder(mail, clock)]
    await acme.configure({ concurrency: 2 })
    await fill(acme, mail, 5)
    const other = await world.connect()
    await other.quick.consume({ handlers: [doomed.handler], leaseDuration: '2s' })
    await world.settle()
    other.link.isDown = true
    await quick.consume({ handlers: [survivor.handler] })
    await world.advance(1_999)
    expect([doomed.runs.length, survivor.runs.length]).toEqual([2, 0])
    await world.advance(100)
    expect(survivor.runs).toHaveLength(2)
  })

  test('a slot is freed by a transactional completion and by a cancellation', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, runs } = recorder(video, clock)
    await acme.configure({ concurrency: 1 })
    await fill(acme, mail, 3, { priority: -1 })
    await fill(acme, video, 2)
    await quick.consume({ handlers: [handler, mail.transactionalHandler(() => {})] })
    await world.settle()
    expect(runs).toHaveLength(1)
    await acme.cancel(runs[0].item.id)
    await world.settle()
    expect(runs).toHaveLength(2)
  })

  test("a tenant's rate holds across the fleet: a burst, and then an even pace", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, runs } = recorder(mail, clock, 0)
    await acme.configure({ rateLimit: { max: 10, per: '1s', burst: 3 } })
    await fill(acme, mail, 8)
    const start = clock.now()
    for (const _ of upTo(2)) await quick.consume({ handlers: [handler] })
    await world.advance(600)
    expect(runs.map(({ at }) => at - start)).toEqual([0, 0, 0, 100, 200, 300, 400, 500])
  })

  test('a spent rate is not forgotten with the pointer', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, runs } = recorder(mail, clock, 0)
    await acme.configure({ rateLimit: { max: 1, per: '10s' } })
    await quick.consume({ handlers: [handler], minInactive: 0, leaseDuration: '1s' })
    await acme.enqueue(mail, 1)
    await world.advance(3_000)
    await acme.enqueue(mail, 2)
    await world.until(() => runs.length === 2)
    expect(runs[1].at - runs[0].at).toBe(10_000)
  })

  test.each([
    ['paused', (tenant) => tenant.pause(video), 0],
    ['capped', (tenant) => tenant.configure({ types: { video: { concurrency: 2 } } }), 2],
    [
      'rate-limited',
      (tenant) => tenant.configure({ types: { video: { rateLimit: { max: 1, per: '1h' } } } }),
      1,
    ],
  ])(
    "a type that is %s is not read through, and the tenant's other types run",
    async (_, limit, allowed) => {
      const { world, clock, quick, acme, link } = await openWorld(kind)
      const [mails, videos] = [recorder(mail, clock, 0), recorder(video, clock)]
      await limit(acme)
      await fill(acme, video, 2_000, { priority: -1 })
      await acme.enqueue(mail, 1)
      const before = link.traffic.rows
      await quick.consume({ handlers: [mails.handler, videos.handler] })
      await world.settle()
      expect([mails.runs.length, videos.runs.length]).toEqual([1, allowed])
      expect(link.traffic.rows - before).toBeLessThan(100)
    },
  )

  test.each([
    ['paused', (tenant) => tenant.pause(), (tenant) => tenant.resume()],
    [
      'capped',
      (tenant) => tenant.configure({ concurrency: 1 }),
      (tenant) => tenant.configure({ concurrency: null }),
    ],
    [
      'rate-limited',
      (tenant) => tenant.configure({ rateLimit: { max: 1, per: '1h' } }),
      (tenant) => tenant.configure({ rateLimit: null }),
    ],
  ])(
    'a %s tenant at the front delays nobody, causes no spinning, and goes on when freed',
    async (_, hold, lift) => {
      const { world, clock, quick, acme, link } = await openWorld(kind)
      const { handler, of } = recorder(mail, clock)
      await hold(acme)
      await fill(acme, mail, 5)
      clock.jump(1)
      await quick.tenant('behind').enqueue(mail, 0)
      await quick.consume({ handlers: [handler], leaseDuration: '1m' })
      await world.settle()
      expect(of('behind')).toHaveLength(1)
      const before = link.traffic.commits
      await world.advance(5_000)
      expect(link.traffic.commits - before, 'only heartbeats').toBe(5)
      expect(await quick.verify()).toEqual(SOUND)
      await lift(acme)
      await world.settle()
      expect(of('acme').map(({ item }) => item.attempt)).toEqual([1, 1, 1, 1, 1])
    },
  )

  test('defaults apply to what a tenant has not set, and changing them frees what they held', async () => {
    const { world, clock, quick } = await openWorld(kind)
    const { handler, running } = recorder(mail, clock)
    const names = ['plain', 'weighted', 'own', 'unlimited']
    await quick.configure({ defaults: { concurrency: 2 } })
    await quick.tenant('weighted').configure({ weight: 2 })
    await quick.tenant('own').configure({ concurrency: 3 })
    await quick.tenant('unlimited').configure({ concurrency: Number.POSITIVE_INFINITY })
    for (const name of names) await fill(quick.tenant(name), mail, 5)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(names.map((name) => running(name).length)).toEqual([2, 2, 3, 5])
    await (await world.connect()).quick.configure({ defaults: { concurrency: 4 } })
    await world.advance(1_000)
    expect(names.map((name) => running(name).length)).toEqual([4, 4, 3, 5])
  })

  test("a handler's concurrency holds in each consumer, is shared among tenants, and can be changed", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const videos = recorder(video, clock, 100, { concurrency: 2 })
    const mails = recorder(mail, clock, 0)
    for (const n of upTo(4)) await fill(quick.tenant(`t${n}`), video, 50)
    await quick.consume({ handlers: [videos.handler, mails.handler] })
    await acme.enqueue(mail, 1)
    await world.settle()
    expect(mails.runs).toHaveLength(1)
    await world.advance(999)
    expect([videos.peak(), videos.runs.length]).toEqual([2, 20])
    for (const n of upTo(4)) expect(videos.of(`t${n}`).length).toBeGreaterThanOrEqual(3)
    await quick.configure({ types: { video: { concurrency: 6 } } })
    await world.advance(1_100)
    expect(videos.peak()).toBe(6)
  })

  test("a handler's rate allows a burst, and then an even pace", async () => {
    const { world, clock, quick } = await openWorld(kind)
    const { handler, runs } = recorder(mail, clock, 0, {
      rateLimit: { max: 5, per: '1s', burst: 2 },
    })
    for (const n of upTo(3)) await fill(quick.tenant(`t${n}`), mail, 2)
    const start = clock.now()
    await quick.consume({ handlers: [handler] })
    await world.advance(1_000)
    expect(runs.map(({ at }) => at - start)).toEqual([0, 0, 200, 400, 600, 800])
  })

  test('a job type can be paused for every tenant, at once, and resumed', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const [mails, videos] = [recorder(mail, clock, 0), recorder(video, clock, 0)]
    await quick.consume({ handlers: [mails.handler, videos.handler] })
    await quick.pause(video)
    await Promise.all([acme.enqueue(video, 1), acme.enqueue(mail, 2)])
    await world.advance(3_000)
    expect([mails.runs.length, videos.runs.length]).toEqual([1, 0])
    await quick.resume('video')
    expect(await world.until(() => videos.runs.length === 1)).toBeLessThanOrEqual(1_000)
  })

  test('a tenant with no limits writes no wake note when its items complete', async () => {
    const { world, quick, cluster, acme, rowsIn } = await openWorld(kind)
    let finish = () => {}
    await acme.enqueue(mail, 1)
    await quick.consume({
      handlers: [
        mail.handler(
          () =>
            new Promise<void>((resolve) => {
              finish = resolve
            }),
        ),
      ],
    })
    await world.settle()
    const before = await rowsIn(cluster.topLevel.keys.space.range())
    finish()
    await world.settle()
    expect((await acme.stats()).total).toBe(0)
    expect(await rowsIn(cluster.topLevel.keys.space.range())).toEqual(before)
  })
})
