import { hostname } from 'node:os'
import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const mail = defineJob<number>('mail')
const video = defineJob<number>('video')

describe.each(storeKinds)('a fleet on %s', (kind) => {
  test('shares the work, and runs each item once', async () => {
    const { world, clock, quick } = await openWorld(kind)
    const recorders = upTo(3).map(() => recorder(mail, clock, 100))
    for (const { handler } of recorders)
      await (await world.connect()).quick.consume({ handlers: [handler], concurrency: 10 })
    await Promise.all(upTo(30).map((n) => fill(quick.tenant(`t${n}`), mail, 10)))
    await world.until(() => recorders.flatMap(({ runs }) => runs).length >= 300)
    await world.advance(100)
    const ids = recorders.flatMap(({ runs }) => runs.map(({ item }) => item.id))
    expect([ids.length, new Set(ids).size, (await quick.stats()).total]).toEqual([300, 300, 0])
    for (const { runs } of recorders) expect(runs.length).toBeGreaterThan(60)
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('publishes heartbeats that expire, and replaces an in-order scanner that dies', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler } = recorder(mail, clock)
    const doomed = await world.connect()
    await acme.enqueue(mail, 1)
    const first = await doomed.quick.consume({ handlers: [handler], concurrency: 7 })
    await world.settle()
    const second = await quick.consume({ handlers: [handler] })
    await world.advance(2_000)
    const listed = await quick.consumers()
    expect(listed.filter(({ inOrder }) => inOrder)).toEqual([
      {
        id: first.id,
        host: hostname(),
        pid: process.pid,
        startedAt: expect.any(Date),
        types: ['mail'],
        running: 1,
        capacity: 7,
        busiest: [{ tenant: 'acme', running: 1 }],
        completedPerSecond: 0,
        failedPerSecond: 0,
        meanHandlerTime: 0,
        inOrder: true,
      },
    ])
    expect(listed).toHaveLength(2)
    doomed.link.isDown = true
    expect(await world.until(() => second.status().inOrder)).toBeLessThanOrEqual(5_000)
    expect(await quick.consumers()).toMatchObject([{ id: second.id, inOrder: true }])
  })

  test('serves the shards of a consumer that has died, before its heartbeat expires', async () => {
    const { world, clock, quick } = await openWorld(kind)
    const { handler, runs } = recorder(mail, clock, 0)
    const doomed = await world.connect()
    await doomed.quick.consume({ handlers: [handler] })
    await quick.consume({ handlers: [handler] })
    await world.advance(1_000)
    doomed.link.isDown = true
    await Promise.all(upTo(40).map((n) => quick.tenant(`t${n}`).enqueue(mail, n)))
    expect(await world.until(() => runs.length === 40)).toBeLessThanOrEqual(100)
  })

  test('an item with no handler waits, uses no attempt, blocks nothing and shows in the stats', async () => {
    const { world, clock, quick, acme, link } = await openWorld(kind)
    const mails = recorder(mail, clock, 0)
    await acme.enqueue(video, 1, { priority: -1 })
    await acme.enqueue(mail, 2)
    await quick.consume({ handlers: [mails.handler] })
    await world.advance(12_000)
    expect(mails.payloads()).toEqual([2])
    expect((await acme.stats()).types).toEqual({
      video: { total: 1, waiting: 1, leased: 0, dead: 0 },
    })
    const before = link.traffic.commits
    await world.advance(5_000)
    expect(link.traffic.commits - before, 'only heartbeats').toBe(5)

    const videos = recorder(video, clock, 0)
    await (await world.connect()).quick.consume({ handlers: [videos.handler] })
    await world.settle()
    expect(videos.runs).toMatchObject([{ payload: 1, item: { attempt: 1 } }])
  })

  test('a scanner does not read through the pointers of work that is for another fleet', async () => {
    const { world, clock, quick, acme, link } = await openWorld(kind, { shards: 1 })
    await Promise.all(upTo(500).map((n) => quick.tenant(`t${n}`).enqueue(video, n)))
    clock.jump(1)
    await acme.enqueue(mail, 1)
    const { handler, runs } = recorder(mail, clock, 0)
    const before = link.traffic.rows
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(runs).toHaveLength(1)
    expect(link.traffic.rows - before).toBeLessThan(50)
  })

  test('a pickup does not cost a read for each type that the consumer handles', async () => {
    const { world, clock, quick, acme, link } = await openWorld(kind)
    const { handler, runs } = recorder(mail, clock, 0)
    await quick.consume({
      handlers: [handler, ...upTo(200).map((n) => defineJob(`type-${n}`).handler(() => {}))],
    })
    await world.settle()
    const before = link.traffic.reads
    await acme.enqueue(mail, 1)
    await world.settle()
    expect(runs).toHaveLength(1)
    expect(link.traffic.reads - before).toBeLessThan(40)
  })

  test('the in-order scanner takes pointers in order, and a wake note does not jump the queue', async () => {
    const { world, clock, quick } = await openWorld(kind)
    await quick.tenant('sleeper').enqueue(mail, -1, { delay: '1d' })
    for (const n of upTo(12)) {
      await quick.tenant(`t${n}`).enqueue(mail, n)
      clock.jump(1)
    }
    await quick.tenant('sleeper').enqueue(mail, 12)
    const { handler, runs, payloads } = recorder(mail, clock, 500)
    await quick.consume({ handlers: [handler], concurrency: 1 })
    await world.until(() => runs.length === 13)
    expect(payloads()).toEqual(upTo(13))
  })

  test('a fixed selection fraction, as in the paper, drains the queue too', async () => {
    const { world, clock, quick } = await openWorld(kind)
    const { handler, runs } = recorder(mail, clock, 0)
    await Promise.all(upTo(40).map((n) => quick.tenant(`t${n}`).enqueue(mail, n)))
    for (const _ of upTo(2))
      await (await world.connect()).quick.consume({ handlers: [handler], selectionFrac: 0.1 })
    await world.until(async () => (await quick.stats()).total === 0)
    expect(runs).toHaveLength(40)
  })
})
