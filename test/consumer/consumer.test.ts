import { describe, expect, test } from 'vitest'
import { sleep } from '../../src/base/clock.js'
import { defineJob } from '../../src/index.js'
import { fill, recorder, SOUND, upTo } from '../support/handlers.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<number>('count')
const noop = job.handler(() => {})

test.each([
  [{}, /handlers must be an array/],
  [{ handlers: [() => {}] }, /handlers\[0\] must be a handler/],
  [{ handlers: [noop, noop] }, /two handlers for 'count'/],
  [{ handlers: [noop], concurency: 4 }, /no option 'concurency'/],
  [{ handlers: [noop], concurrency: 0 }, /concurrency must be an integer from 1/],
  [{ handlers: [noop], leaseDuration: 'soon' }, /leaseDuration must be milliseconds/],
])('consume refuses %o', async (options, message) => {
  const { quick } = await openWorld('memory')
  await expect(quick.consume(options as never)).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  })
})

describe.each(storeKinds)('a consumer on %s', (kind) => {
  test('stop() hands back what has not started, renews what has, and waits for its outcome', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock, ({ payload }) => (payload < 20 ? 0 : 5_000))
    await fill(acme, job, 100)
    const consumer = await quick.consume({
      handlers: [handler],
      concurrency: 1,
      leaseDuration: '1s',
    })
    await world.settle()
    expect((await acme.stats()).leased).toBeGreaterThan(1)
    const stopped = consumer.stop().then(() => clock.now())
    await world.settle()
    expect(await acme.stats()).toMatchObject({ leased: 1, waiting: 79 })
    expect(await world.finish(stopped)).toBe(runs[20].at + 5_000)
    expect([runs.length, runs[20].signal.aborted]).toEqual([21, false])
    expect(await acme.stats()).toMatchObject({ leased: 0, waiting: 79 })
    expect([await quick.consumers(), await quick.verify()]).toEqual([[], SOUND])
    expect(clock.nextTimerAt).toBe(Number.POSITIVE_INFINITY)
  })

  test.each(['returns early', 'throws', 'ignores it'])(
    'near its deadline stop() aborts a handler, and if that %s its item goes back with no attempt used',
    async (reaction) => {
      const { world, clock, quick, acme } = await openWorld(kind)
      const { handler, runs } = recorder(job, clock)
      const { id } = await acme.enqueue(job, 1)
      const consumer = await quick.consume({ handlers: [handler] })
      await world.settle()
      const [run] = runs
      if (reaction !== 'ignores it')
        run.signal.onabort = reaction === 'throws' ? run.fail : run.finish
      await world.finish(consumer.stop({ timeout: '4s' }))
      expect(run.signal.reason.code).toBe('CONSUMER_STOPPED')
      expect(clock.now() - run.at).toBeLessThanOrEqual(4_000)
      expect(await acme.item(id)).toMatchObject({ state: 'ready', errorCount: 0 })
    },
  )

  test.each(['stop', 'close'])(
    '%s() returns by its deadline while the store is unreachable',
    async (call) => {
      const { world, clock, quick, link, acme } = await openWorld(kind)
      const { handler, runs } = recorder(job, clock, 100)
      await acme.enqueue(job, 1)
      const consumer = await quick.consume({ handlers: [handler] })
      await world.settle()
      link.isDown = true
      await world.finish(
        call === 'stop' ? consumer.stop({ timeout: '2s' }) : quick.close({ timeout: '2s' }),
      )
      expect(clock.now() - runs[0].at).toBe(2_000)
      expect(clock.nextTimerAt).toBe(Number.POSITIVE_INFINITY)
    },
  )

  test('is not ready while the store is away for a minute, and resumes unaided', async () => {
    const { world, clock, quick, link, acme } = await openWorld(kind)
    const { handler, payloads } = recorder(job, clock, 100)
    await acme.enqueue(job, 1)
    await acme.enqueue(job, 2, { delay: '30s' })
    const consumer = await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(consumer.status().ready).toBe(true)
    link.isDown = true
    await world.advance(60_000)
    expect(consumer.status().ready).toBe(false)
    link.isDown = false
    await world.advance(3_000)
    expect([consumer.status().ready, payloads(), (await acme.stats()).total]).toEqual([
      true,
      [1, 2],
      0,
    ])
  })

  test('shares commits: a thousand items of fifty tenants take far fewer than one each', async () => {
    const { world, quick, link } = await openWorld(kind)
    await Promise.all(Array.from({ length: 50 }, (_, n) => fill(quick.tenant(`t${n}`), job, 20)))
    const before = link.traffic.commits
    await quick.consume({ handlers: [noop], concurrency: 128 })
    await world.settle()
    expect((await quick.stats()).total).toBe(0)
    expect(link.traffic.commits - before).toBeLessThan(100)
  })

  test('reads far enough ahead to keep its batches large on a slow store', async () => {
    const { world, clock, quick, link } = await openWorld(kind)
    await Promise.all(upTo(20).map((n) => fill(quick.tenant(`t${n}`), job, 200)))
    let ran = 0
    const consumer = await quick.consume({ handlers: [job.handler(() => ran++)], concurrency: 20 })
    link.beforeCommit = () => sleep(clock, 160)
    await world.until(() => ran === 4_000)
    expect(ran / consumer.status().pointers.attempted).toBeGreaterThan(10)
  })

  test('holds no more than its bound in bytes, and still serves a newcomer', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const large = defineJob<string>('large')
    const { handler, running } = recorder(large, clock)
    await acme.enqueueMany(
      large,
      Array.from({ length: 20 }, () => ({ payload: 'x'.repeat(100_000) })),
    )
    await quick.consume({ handlers: [handler], maxHeldBytes: 500_000 })
    await world.settle()
    await quick.tenant('other').enqueue(large, 'x')
    await world.settle()
    expect([running('acme').length, (await acme.stats()).leased, running('other').length]).toEqual([
      5, 5, 1,
    ])
  })
})
