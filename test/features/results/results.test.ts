import { describe, expect, test } from 'vitest'
import { sleep } from '../../../src/base/clock.js'
import { defineJob, PermanentError } from '../../../src/index.js'
import { storeKinds } from '../../support/stores.js'
import { job, openFeatureWorld } from '../support.js'

const kept = defineJob<unknown>('kept', {
  keep: '5s',
  retry: { maxAttempts: 2, backoff: { initial: 0 } },
})

describe.each(storeKinds)('on %s', (kind) => {
  test.each(['handler', 'transactionalHandler'])(
    "another process awaits a %s's result, which is removed in time",
    async (as) => {
      const { world, quick, acme, expectSound, expectNothingLeft } = await openFeatureWorld(kind)
      const { id } = await acme.enqueue(kept, 21)
      const awaited = (await world.connect()).quick.tenant('acme').awaitResult(id)
      const handler = kept[as]((n, ...rest) => {
        if (rest.at(-1).item.attempt === 1) throw new Error('once')
        return { twice: 2 * n }
      })
      await quick.consume({ handlers: [handler] })
      expect(await world.finish(awaited)).toMatchObject({
        id,
        type: 'kept',
        status: 'completed',
        value: { twice: 42 },
        attempts: 2,
        errors: [{ attempt: 1, message: 'once' }],
      })
      await expectSound()
      await world.until(async () => (await acme.result(id)) === undefined, 6_000)
      await expectNothingLeft()
    },
  )

  test('a result says how else an item ended, until the item is retried or its id is used again', async () => {
    const { world, quick, acme } = await openFeatureWorld(kind)
    await acme.enqueue(kept, 0, { id: 'dead' })
    await acme.enqueue(kept, 0, { id: 'cancelled', delay: '1h' })
    await acme.enqueue(kept, 0, { id: 'expired', delay: '1h', expiresIn: 1 })
    await acme.cancel('cancelled')
    const consumer = await quick.consume({
      handlers: [kept.handler(() => Promise.reject(new PermanentError('no')))],
    })
    await world.advance(1)
    const statuses = () =>
      Promise.all(
        ['dead', 'cancelled', 'expired'].map(async (id) => (await acme.result(id))?.status),
      )
    expect(await statuses()).toEqual(['dead', 'cancelled', 'expired'])
    await world.finish(consumer.stop())
    await acme.retry('dead')
    await acme.enqueue(kept, 0, { id: 'cancelled' })
    expect(await statuses()).toEqual([undefined, undefined, 'expired'])
  })

  test('a result that cannot be kept fails its attempt, and one that need not be kept does not', async () => {
    const { world, quick, acme } = await openFeatureWorld(kind)
    const [{ id }] = await Promise.all([acme.enqueue(kept, 0), acme.enqueue(job, 0)])
    await quick.consume({ handlers: [kept, job].map((type) => type.handler(() => new Date())) })
    await world.settle()
    expect(await acme.stats()).toMatchObject({ total: 0, dead: 1 })
    expect((await acme.result(id))?.errors[0].message).toContain(
      "The handler's result is an instance of Date",
    )
  })

  test("an item enqueued without its job type's definition still has its result kept", async () => {
    const { world, quick, acme } = await openFeatureWorld(kind)
    const { id } = await acme.enqueue(defineJob('kept'), 0)
    const awaited = acme.awaitResult(id)
    await quick.consume({ handlers: [kept.handler(() => 'done')] })
    expect((await world.finish(awaited)).value).toBe('done')
  })

  test('a wait for a result ends with its connection, even if its watch has failed', async () => {
    const { world, quick, acme, link } = await openFeatureWorld(kind)
    const { id } = await acme.enqueue(kept, 0)
    link.watch = () => Promise.reject(new Error('too many watches'))
    const awaited = acme.awaitResult(id).catch(({ code }) => code)
    await world.settle()
    await quick.close()
    expect(await awaited).toBe('CLOSED')
  })

  test('a successor under the same id has no result yet, and keeps its deadline', async () => {
    const { world, clock, quick, acme, expectSound } = await openFeatureWorld(kind)
    const options = { id: 'a', expiresAt: new Date(clock.now() + 600_000) }
    await acme.enqueue(kept, 1, options)
    await quick.consume({
      handlers: [
        kept.transactionalHandler((_, tx) => tx.enqueue(kept, 2, { ...options, delay: '1d' })),
      ],
    })
    await world.settle()
    expect([await acme.result('a'), (await acme.item('a'))?.payload]).toEqual([undefined, 2])
    await expectSound()
  })

  test('a wait for a result ends at its timeout, on its signal, or at once if none can come', async () => {
    const { world, acme } = await openFeatureWorld(kind)
    const { id } = await acme.enqueue(kept, 0)
    await expect(world.finish(acme.awaitResult(id, { timeout: '3s' }))).rejects.toMatchObject({
      code: 'TIMED_OUT',
    })
    await expect(acme.awaitResult(id, { signal: AbortSignal.abort('enough') })).rejects.toBe(
      'enough',
    )
    await expect(acme.awaitResult('unknown')).rejects.toMatchObject({ code: 'ITEM_NOT_FOUND' })
  })

  test('a wait for a result times out although the clock is set back', async () => {
    const { world, clock, acme } = await openFeatureWorld(kind)
    const { id } = await acme.enqueue(kept, 0)
    let code: unknown
    acme.awaitResult(id, { timeout: '2s' }).catch((error) => (code = error.code))
    clock.jump(-3_600_000)
    await world.advance(3_000)
    expect(code).toBe('TIMED_OUT')
  })

  test("a handler's latest progress shows while it runs, in few commits, and leaves nothing", async () => {
    const { world, clock, quick, acme, link, expectNothingLeft } = await openFeatureWorld(kind)
    const { id } = await acme.enqueue(job, 0)
    const handler = job.handler(async (_, { progress }) => {
      for (let done = 1; done <= 100; done++) {
        progress({ done })
        await sleep(clock, done < 100 ? 5 : 1_000)
      }
    })
    await quick.consume({ handlers: [handler] })
    await world.settle()
    const { commits } = link.traffic
    await world.advance(900)
    expect(link.traffic.commits - commits).toBeLessThanOrEqual(3)
    expect((await acme.item(id))?.progress).toEqual({ done: 100 })
    await world.advance(1_000)
    await expectNothingLeft()
  })
})
