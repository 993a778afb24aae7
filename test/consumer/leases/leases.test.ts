import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld, type World } from '../../support/world.js'

const job = defineJob<number>('count')
const leaseDuration = 3_000

/** One consumer that is running the item, and a second that would like to. */
async function contested(kind: (typeof storeKinds)[number]) {
  const first = await openWorld(kind)
  const { world, clock, acme } = first
  const [holder, rival] = [recorder(job, clock), recorder(job, clock)]
  const { id } = await acme.enqueue(job, 1)
  const consumer = await first.quick.consume({ handlers: [holder.handler], leaseDuration })
  await world.settle()
  const second = await world.connect()
  await second.quick.consume({ handlers: [rival.handler], leaseDuration })
  return {
    ...first,
    id,
    consumer,
    run: holder.runs[0],
    rival,
    second,
    observer: second.quick.tenant('acme'),
  }
}

/** Consumers start the items and die, one after another. */
async function loseLeases(world: World, items: number, times: number) {
  for (const _ of upTo(times)) {
    const { quick } = await world.connect()
    const { handler, runs } = recorder(job, world.clock)
    await quick.consume({ handlers: [handler], leaseDuration: '1s', concurrency: 64 })
    await world.until(() => runs.length === items)
    await world.finish(quick.close({ timeout: 0 }))
  }
}

describe.each(storeKinds)('leases on %s', (kind) => {
  test('are renewed for as long as the handler runs', async () => {
    const { world, run, rival, observer, id, consumer } = await contested(kind)
    await world.advance(4 * leaseDuration)
    expect([run.signal.aborted, rival.runs]).toEqual([false, []])
    expect(await observer.item(id)).toMatchObject({ state: 'leased', leasedBy: consumer.id })
  })

  test('abort the signal before they run out, and pass to another consumer when they do', async () => {
    const { world, link, run, rival } = await contested(kind)
    link.isDown = true
    await world.until(() => run.signal.aborted)
    expect([run.signal.reason.code, rival.runs]).toEqual(['LEASE_LOST', []])
    await world.until(() => rival.runs.length > 0)
    expect(rival.runs[0].at - run.at).toBeGreaterThanOrEqual(leaseDuration)
    expect(rival.runs[0].at - run.at).toBeLessThan(leaseDuration + 100)
    expect(rival.runs[0].item.attempt).toBe(1)
  })

  test.each(['completion', 'failure'])(
    'a late %s changes nothing, and is logged',
    async (ending) => {
      const { world, link, run, rival, observer, id, logs, second } = await contested(kind)
      link.isDown = true
      if (ending === 'completion') run.finish()
      else run.fail(new Error('late'))
      await world.until(() => rival.runs.length > 0)
      const { leasedBy } = (await observer.item(id)) ?? {}
      link.isDown = false
      await world.until(() => logs.some(({ msg }) => String(msg).includes('lease lost')))
      expect(await observer.item(id)).toMatchObject({ state: 'leased', leasedBy, errorCount: 0 })
      expect(await second.quick.verify()).toEqual(SOUND)
    },
  )

  test('a completed item does not come back when recovery races with its completion', async () => {
    const { world, link, run, rival, observer, second } = await contested(kind)
    link.isDown = true
    run.finish()
    await world.advance(leaseDuration - 1)
    // The rival has read the expired lease. Its commits wait until the completion is stored.
    let proceed = () => {}
    const stalled = new Promise<void>((resolve) => {
      proceed = resolve
    })
    second.link.beforeCommit = () => stalled
    await world.advance(100)
    link.isDown = false
    await world.until(async () => (await observer.stats()).total === 0)
    proceed()
    await world.advance(2 * leaseDuration)
    expect([rival.runs, (await observer.stats()).total]).toEqual([[], 0])
  })

  test('cancelling from another process aborts the handler within a renewal', async () => {
    const { world, run, rival, observer, id, quick } = await contested(kind)
    expect(await observer.cancel(id)).toBe(true)
    expect(await world.until(() => run.signal.aborted)).toBeLessThanOrEqual(leaseDuration / 3)
    run.fail(run.signal.reason)
    await world.advance(2 * leaseDuration)
    expect([rival.runs, await observer.item(id)]).toEqual([[], undefined])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('an item that was read ahead does not start once its lease has run out', async () => {
    const { world, clock, quick, link, acme } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock, ({ payload }) => (payload < 20 ? 0 : 50))
    await fill(acme, job, 100)
    await quick.consume({ handlers: [handler], concurrency: 1, leaseDuration: 100 })
    await world.settle()
    expect((await acme.stats()).leased).toBeGreaterThan(1)
    link.isDown = true
    clock.jump(100)
    await world.settle()
    expect(runs.length).toBe(21)
  })

  test('items that were read ahead and then left waiting are handed back', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler } = recorder(job, clock, ({ payload }) => (payload < 20 ? 0 : 60_000))
    await fill(acme, job, 100)
    await quick.consume({ handlers: [handler], concurrency: 1 })
    await world.settle()
    expect((await acme.stats()).leased).toBeGreaterThan(1)
    await world.advance(1_000)
    expect(await acme.stats()).toMatchObject({ leased: 1, waiting: 79 })
  })

  test.each(['leaseStates', 'leaseItems'] as const)(
    'damage to %s is set aside, and blocks nothing',
    async (section) => {
      const { world, link, rival, observer, keysOf, rowsIn, tamper, second } = await contested(kind)
      const [[key]] = await rowsIn(keysOf('acme').jobs.section(section))
      await tamper((tx) => tx.set(key, Buffer.from([0xff])))
      link.isDown = true
      await observer.enqueue(job, 2, { delay: 2 * leaseDuration })
      await world.until(() => rival.runs.length > 0)
      expect(rival.payloads()).toEqual([2])
      expect(await observer.stats()).toMatchObject({ total: 1, dead: 1 })
      expect(await second.quick.verify()).toEqual(SOUND)
    },
  )

  test.each([
    [2, 'all at once', 0],
    [3, 'a second apart', 4_000],
  ])(
    'long items that have lost %i leases start %s, and run side by side',
    async (losses, _, spread) => {
      const { world, clock, quick, acme } = await openWorld(kind)
      await fill(acme, job, 5)
      await loseLeases(world, 5, losses)
      const { handler, runs, running } = recorder(job, clock)
      await quick.consume({ handlers: [handler] })
      await world.until(() => running().length === 5)
      expect(runs[4].at - runs[0].at).toBe(spread)
    },
  )

  test('a consumer does not lease more suspects than it can get through', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    await fill(acme, job, 40)
    await loseLeases(world, 40, 3)
    const { handler, runs } = recorder(job, clock)
    await quick.consume({ handlers: [handler], concurrency: 4 })
    await world.until(() => runs.length === 2)
    expect((await acme.stats()).leased).toBeLessThanOrEqual(8)
  })

  test('outages do not make an item poison, however many there are', async () => {
    const { world, clock, quick, link, acme } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock)
    const { id } = await acme.enqueue(job, 1)
    await quick.consume({ handlers: [handler], leaseDuration: 300, abortGrace: 0 })
    for (const outage of upTo(6)) {
      await world.until(() => runs.length > outage)
      link.isDown = true
      await world.until(() => runs[outage].signal.aborted)
      link.isDown = false
    }
    await world.until(() => runs.length === 7)
    expect(await acme.item(id)).toMatchObject({ state: 'leased', errorCount: 0 })
  })

  test('an item that kills its consumers ends up dead, and those beside it complete', async () => {
    const { world, acme } = await openWorld(kind)
    const poison = [3, 11]
    await fill(acme, job, 20)
    let crashes = 0
    const completed = new Set<number>()
    const startConsumer = async () => {
      const { quick, link } = await world.connect()
      const handler = job.handler(async (n) => {
        if (!link.isDown && poison.includes(n)) {
          link.isDown = true
          crashes++
          void quick.close({ timeout: 0 })
          await startConsumer()
        }
        if (!link.isDown) completed.add(n)
      })
      await quick.consume({ handlers: [handler], leaseDuration: '1s' })
    }
    await startConsumer()
    await world.until(async () => (await acme.stats()).total === 0)
    expect((await acme.peek()).map(({ payload, state }) => [payload, state])).toEqual(
      poison.map((n) => [n, 'dead']),
    )
    expect([...completed].sort((a, b) => a - b)).toEqual(
      upTo(20).filter((n) => !poison.includes(n)),
    )
    expect(crashes).toBeLessThanOrEqual(10)
  })
})
