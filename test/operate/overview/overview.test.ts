import { describe, expect, test } from 'vitest'
import { timeToDrain, workersToDrain } from '../../../src/operate/overview/forecast.js'
import { refusal } from '../../base/refusal.js'
import { recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { entries, mail } from '../../zone/jobs-zone.js'
import { openOperated } from '../support.js'

test('forecasts allow for arrivals and failures, and say nothing when they cannot', () => {
  const load = {
    backlog: 6_000,
    completedPerSecond: 30,
    enqueuedPerSecond: 10,
    meanHandlerTime: 500,
  }
  expect([timeToDrain(load), workersToDrain(load, '1m')]).toEqual([300_000, 55])
  expect(workersToDrain({ ...load, failedPerSecond: 30 }, '1m')).toBe(110)
  const idle = { backlog: 1, completedPerSecond: 0, meanHandlerTime: 0 }
  expect([timeToDrain(idle), workersToDrain(idle, '1m')]).toEqual([undefined, undefined])
  expect([
    timeToDrain({ ...idle, backlog: 0 }),
    workersToDrain({ ...idle, backlog: 0 }, 1),
  ]).toEqual([0, 0])
})

describe.each(storeKinds)('overviews and drains on %s', (kind) => {
  test('each overview counts some tenants, keeps the leaders fresh, and forgets those that have gone', async () => {
    const { quick, acme, clock } = await openOperated(kind)
    await acme.enqueueMany(mail, entries(10))
    await Promise.all(upTo(600).map((index) => quick.tenant(`t${index}`).enqueue(mail, 0)))
    clock.jump(3_000)
    const first = await quick.overview({ sample: 1 })
    expect(first).toMatchObject({ isSampled: true, countedSince: undefined, pointerLag: 3_000 })
    expect(first.tenants).toBeLessThan(600)
    await acme.enqueue(mail, 0)
    let latest = await quick.overview({ sample: 1 })
    expect(latest.top.backlog[0]).toMatchObject({ tenant: 'acme', backlog: 11, lag: 3_000 })
    while (!latest.countedSince) latest = await quick.overview({ sample: 1 })
    expect(latest).toMatchObject({ isSampled: true, tenants: 601, backlog: 611 })
    await quick.tenant('t599').purge()
    expect(await quick.overview()).toMatchObject({ isSampled: false, tenants: 600, backlog: 610 })
    clock.jump(1_000)
    await acme.enqueueMany(mail, entries(8))
    expect((await quick.overview()).enqueuedPerSecond).toBe(8)
  })

  test("an overview has the fleet's rates, and a drain reports the time left until it ends", async () => {
    const { quick, acme, world, clock } = await openOperated(kind)
    await acme.enqueueMany(mail, entries(24))
    await quick.consume({ handlers: [recorder(mail, clock, 500).handler], concurrency: 4 })
    const reports = []
    const drained = quick.drain({ onProgress: (progress) => reports.push(progress) })
    await world.advance(2_100)
    const overview = await quick.overview({ drainWithin: '1s' })
    expect(overview).toMatchObject({
      workers: 4,
      meanHandlerTime: expect.closeTo(500),
      top: { running: [{ tenant: 'acme' }] },
    })
    expect(overview.workersNeeded).toBe(overview.backlog / 2)
    const { timeLeft } = reports.at(-1)
    const took = await world.until(() => reports.at(-1).remaining === 0)
    await drained
    for (const forecast of [timeLeft, overview.timeToDrain])
      expect(Math.abs(forecast - took)).toBeLessThan(1_000)
    expect(reports.at(-1)).toEqual({ remaining: 0, peak: 24, timeLeft: 0 })
  })

  test('a drain ends at its timeout, its signal or the close of its connection', async () => {
    const { quick, acme, world } = await openOperated(kind)
    await acme.enqueue(mail, 0)
    await expect(world.finish(acme.drain({ timeout: 600 }))).rejects.toEqual(
      refusal('TIMED_OUT', 'still 1 after'),
    )
    const stop = new AbortController()
    await expect(
      acme.drain({ signal: stop.signal, onProgress: () => stop.abort('enough') }),
    ).rejects.toBe('enough')
    await expect(acme.drain({ onProgress: () => void quick.close() })).rejects.toEqual(
      refusal('CLOSED'),
    )
  })
})
