import { describe, expect, test } from 'vitest'
import { PermanentError } from '../../../src/index.js'
import { fill, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { job, openFeatureWorld } from '../support.js'

const K = { orderKey: 'k' }

describe.each(storeKinds)('an ordering key on %s', (kind) => {
  test('runs its items one at a time, in order, across a fleet, whatever their priorities', async () => {
    const { world, acme, handler, consume, payloads, peak, expectSound, expectNothingLeft } =
      await openFeatureWorld(kind, 5)
    await acme.enqueueMany(
      job,
      upTo(20).map((payload) => ({ payload, priority: -payload, ...K })),
    )
    await expectSound()
    await consume()
    await (await world.connect()).quick.consume({ handlers: [handler] })
    await world.until(async () => (await acme.stats()).total === 0)
    expect([payloads(), peak()]).toEqual([upTo(20), 1])
    await expectNothingLeft()
  })

  test('goes by the order of commits, not of calls', async () => {
    const { world, acme, race, consume, payloads } = await openFeatureWorld(kind, 0)
    const other = (await world.connect()).quick.tenant('acme')
    race(() => other.enqueue(job, 'committed first', K))
    await acme.enqueue(job, 'called first', K)
    await consume()
    expect(payloads()).toEqual(['committed first', 'called first'])
  })

  test('holds its line through a retry, and delays no other key', async () => {
    const { world, acme, consume, end, payloads } = await openFeatureWorld(kind)
    const [first, second] = await acme.enqueueMany(job, [
      { payload: 1, ...K },
      { payload: 2, ...K },
    ])
    await consume()
    await end(new Error('later'))
    await acme.enqueue(job, 'other', { orderKey: 'other' })
    await world.settle()
    await end()
    expect((await acme.item(second.id))?.obstacle).toContain(first.id)
    await world.advance(1_000)
    await end()
    expect(payloads()).toEqual([1, 'other', 1, 2])
  })

  test('holds its line when a consumer dies', async () => {
    const { world, acme, handler, consume, payloads } = await openFeatureWorld(kind)
    await fill(acme, job, 2, K)
    const doomed = await world.connect()
    await doomed.quick.consume({ handlers: [handler] })
    await world.settle()
    doomed.link.isDown = true
    await consume()
    await world.advance(11_000)
    expect(payloads()).toEqual([0, 0])
  })

  test("keeps an item's delay, and closes up around one that is cancelled", async () => {
    const { world, clock, acme, consume, runs, expectNothingLeft } = await openFeatureWorld(kind, 0)
    const start = clock.now()
    const [, , third] = await acme.enqueueMany(
      job,
      [0, '5s', 0, 0].map((delay, payload) => ({ payload, delay, ...K })),
    )
    await acme.cancel(third.id)
    await consume()
    await world.advance(5_000)
    expect(runs.map(({ payload, at }) => [payload, at - start])).toEqual([
      [0, 0],
      [1, 5_000],
      [3, 5_000],
    ])
    await expectNothingLeft()
  })

  test('puts a dead item that is retried at the back', async () => {
    const { acme, consume, end, runs, payloads, expectSound } = await openFeatureWorld(kind)
    await fill(acme, job, 3, K)
    await consume()
    await end(new PermanentError('no'))
    await acme.retry(runs[0].item.id)
    await expectSound()
    await end()
    await end()
    expect(payloads()).toEqual([0, 1, 2, 0])
  })

  test('lets a transactional handler add to its own line', async () => {
    const { world, quick, acme, expectNothingLeft } = await openFeatureWorld(kind)
    const seen = []
    const handler = job.transactionalHandler(async (n, tx) => {
      seen.push(n)
      if (n < 2) await tx.enqueue(job, n + 2, K)
    })
    await fill(acme, job, 2, K)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(seen).toEqual([0, 1, 2, 3])
    await expectNothingLeft()
  })

  test('is let go by a repair when its first item has vanished', async () => {
    const { quick, acme, keysOf, rowsIn, tamper, consume, payloads } = await openFeatureWorld(
      kind,
      0,
    )
    await fill(acme, job, 2, K)
    const [[first]] = await rowsIn(keysOf('acme').jobs.section('order'))
    await tamper((tx) => tx.clear(first))
    await quick.verify({ repair: true })
    await consume()
    expect(payloads()).toEqual([1])
  })

  test('passes over an item whose record is damaged, and verify() notices a broken line', async () => {
    const { quick, acme, keysOf, rowsIn, tamper, consume, payloads } = await openFeatureWorld(
      kind,
      0,
    )
    await fill(acme, job, 3, K)
    const [, [blocked]] = await rowsIn(keysOf('acme').jobs.section('order'))
    await tamper((tx) => tx.set(blocked, Buffer.of(0xff)))
    await consume()
    expect([payloads(), (await acme.stats()).dead]).toEqual([[0, 2], 1])

    await fill(acme, job, 2, { ...K, delay: '1h' })
    await tamper((tx) => tx.clearRange(keysOf('acme').features.range()))
    expect((await quick.verify()).problems).toMatchObject([
      { kind: 'missing-key' },
      { kind: 'missing-key' },
    ])
  })
})
