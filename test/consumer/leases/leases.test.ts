import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, SOUND } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<number>('count')
const leaseDuration = 3_000

/** One consumer that is running the item, and a second that would like to. */
async function contested(kind: (typeof storeKinds)[number], payload: unknown = 1) {
  const first = await openWorld(kind)
  const { world, clock, acme } = first
  const [holder, rival] = [recorder(job, clock), recorder(job, clock)]
  const { id } = await acme.enqueue(job, payload)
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

  test.each([
    ['a compact lease', 'leaseStates', 1],
    ["a lease's state", 'leaseStates', 'x'.repeat(5_000)],
    ["a lease's items", 'leaseItems', 'x'.repeat(5_000)],
  ] as const)('damage to %s is set aside, and blocks nothing', async (_, section, payload) => {
    const { world, link, rival, observer, keysOf, rowsIn, tamper, second } = await contested(
      kind,
      payload,
    )
    const [[key]] = await rowsIn(keysOf('acme').jobs.section(section))
    await tamper((tx) => tx.set(key, Buffer.from([0xff])))
    link.isDown = true
    await observer.enqueue(job, 2, { delay: 2 * leaseDuration })
    await world.until(() => rival.runs.length > 0)
    expect(rival.payloads()).toEqual([2])
    expect(await observer.stats()).toMatchObject({ total: 1, dead: 1 })
    expect(await second.quick.verify()).toEqual(SOUND)
  })
})
