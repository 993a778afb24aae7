import { describe, expect, test } from 'vitest'
import { sleep } from '../../../src/base/clock.js'
import { defineJob, PermanentError, snooze } from '../../../src/index.js'
import { fill, SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<number>('job', {
  retry: { maxAttempts: 2, backoff: { initial: '1s', jitter: 0 } },
})

async function open(kind, run = (_entries) => undefined, { type = job, ...options } = {}) {
  const opened = await openWorld(kind)
  const batches = []
  const handler = type.batchHandler(
    (entries) => {
      batches.push(entries)
      return run(entries)
    },
    { size: 10, ...options },
  )
  const consume = (more = {}) => opened.quick.consume({ handlers: [handler], ...more })
  return {
    ...opened,
    batches,
    consume,
    payloads: () => batches.map((batch) => batch.map(({ payload }) => payload)),
  }
}

describe.each(storeKinds)('a batch handler on %s', (kind) => {
  test('gets full batches of one tenant on a single worker, and does not wait to fill the last', async () => {
    const { world, clock, quick, acme, batches, consume } = await open(kind, () =>
      sleep(clock, 100),
    )
    await Promise.all([fill(acme, job, 25), fill(quick.tenant('other'), job, 10)])
    await consume({ concurrency: 1 })
    expect(await world.until(async () => (await quick.stats()).total === 0)).toBe(400)
    const shapes = batches.map((batch) => [
      [...new Set(batch.map(({ item }) => item.tenant))],
      batch.length,
    ])
    expect(shapes.sort()).toEqual([
      [['acme'], 10],
      [['acme'], 10],
      [['acme'], 5],
      [['other'], 10],
    ])
  })

  test('gives each item its own outcome', async () => {
    const handle = async ({ payload, item, resumed }) => {
      if (payload === 1 && item.attempt === 1) throw new Error('later')
      if (payload === 2) throw new PermanentError('never')
      if (payload === 3 && !resumed) return snooze('2s')
    }
    const { world, quick, acme, consume, payloads } = await open(kind, (entries) =>
      Promise.allSettled(entries.map(handle)),
    )
    await fill(acme, job, 4)
    await consume()
    await world.advance(2_000)
    expect(payloads()).toEqual([[0, 1, 2, 3], [1], [3]])
    expect(await acme.peek()).toMatchObject([{ payload: 2, state: 'dead' }])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test.each([
    ['throws', () => Promise.reject(new Error('down')), 'down'],
    ['returns too few outcomes', () => [], 'nothing, or 3 outcomes'],
  ])('fails every item when it %s, and retries them in line together', async (_, run, message) => {
    const type = defineJob('job', { retry: { maxAttempts: 2, inline: 1 } })
    const { world, acme, consume, payloads } = await open(kind, run, { type })
    await fill(acme, job, 3)
    await consume()
    await world.settle()
    expect(payloads()).toEqual([upTo(3), upTo(3)])
    expect(await acme.peek()).toMatchObject(
      upTo(3).map(() => ({
        state: 'dead',
        errors: [{}, { message: expect.stringContaining(message) }],
      })),
    )
  })

  describe('that leaves early when a signal aborts', () => {
    /** Handles an entry each second. `signalOf` says which signal it looks at before each. */
    async function openLeaving(signalOf, leave, type = job) {
      const handled = new Set()
      const opened = await open(
        kind,
        async (entries) => {
          for (const entry of entries) {
            if (signalOf(entry, entries).aborted) return leave(entries)
            await sleep(opened.clock, 1_000)
            handled.add(entry.payload)
          }
        },
        { type },
      )
      const items = await opened.acme.enqueueMany(
        type,
        upTo(10).map((payload) => ({ payload })),
      )
      const consumer = await opened.consume({ leaseDuration: '3s', abortGrace: '2s' })
      await opened.world.settle()
      return { ...opened, handled, items, consumer }
    }
    const own = (entry) => entry.signal
    const first = (_, entries) => entries[0].signal
    const nothing = () => undefined
    const allFulfilled = (entries) => entries.map(() => ({ status: 'fulfilled' }))
    const throwing = () => Promise.reject(new Error('aborted'))

    test.each([
      ["each entry's signal, and returns nothing", own, nothing],
      ["the first entry's signal, and returns nothing", first, nothing],
      ["the first entry's signal, and reports success for all", first, allFulfilled],
    ])('completes no item on stop() if it reads %s', async (_, signalOf, leave) => {
      const { world, acme, consumer, handled } = await openLeaving(signalOf, leave)
      await world.finish(consumer.stop({ timeout: '8s' }))
      expect(handled.size).toBeLessThan(10)
      expect(await acme.peek()).toMatchObject(
        upTo(10).map(() => ({ state: 'ready', errorCount: 0 })),
      )
    })

    test('fails every item on a timeout', async () => {
      const type = defineJob('job', { timeout: 2_500, retry: { maxAttempts: 1 } })
      const { world, acme } = await openLeaving(first, nothing, type)
      await world.advance(4_000)
      expect(await acme.peek()).toMatchObject(
        upTo(10).map(() => ({ state: 'dead', errors: [{ name: 'HANDLER_TIMEOUT' }] })),
      )
    })

    test.each([
      ['returns', nothing],
      ['throws', throwing],
    ])('runs the others, with no attempt used, if it %s at a cancelled item', async (_, leave) => {
      const { world, acme, items, handled, batches } = await openLeaving(own, leave)
      await acme.cancel(items[5].id)
      await world.until(async () => (await acme.stats()).total === 0)
      expect([...handled].sort()).toEqual([0, 1, 2, 3, 4, 6, 7, 8, 9])
      expect(new Set(batches.flat().map(({ item }) => item.attempt))).toEqual(new Set([1]))
    })
  })

  test('goes on without an item that cannot be decoded', async () => {
    const { world, acme, consume, payloads } = await open(kind)
    await acme.enqueue(defineJob('job', { codec: 'bytes' }), Buffer.of(1))
    await fill(acme, job, 2)
    await consume()
    await world.settle()
    expect([payloads(), (await acme.stats()).dead]).toEqual([[[0, 1]], 1])
  })

  test("counts batches against its own concurrency, and items against its tenant's", async () => {
    const { world, clock, quick, acme, consume, payloads } = await open(
      kind,
      () => sleep(clock, 1_000),
      { concurrency: 2 },
    )
    await acme.configure({ concurrency: 13 })
    await fill(acme, job, 50)
    await consume()
    await world.settle()
    await fill(quick.tenant('other'), job, 50)
    await world.settle()
    expect(payloads().map(({ length }) => length)).toEqual([10, 3])
  })
})

test('results that would not fit in one transaction are stored in several, and nothing runs twice', async () => {
  const type = defineJob('job', { keep: '1h' })
  const run = (entries) => entries.map(() => ({ status: 'fulfilled', value: 'x'.repeat(30_000) }))
  const { world, acme, consume, payloads } = await open('memory', run, { type, size: 400 })
  await fill(acme, job, 400)
  await consume()
  await world.settle()
  expect([payloads().flat().length, (await acme.stats()).total]).toEqual([400, 0])
})

/** Lets a consumer take what it can, and die. */
async function crashUnder(world, type) {
  const doomed = await world.connect()
  let hasBegun = false
  const hang = () => {
    hasBegun = true
    return new Promise(() => {})
  }
  await doomed.quick.consume({ handlers: [type.batchHandler(hang)] })
  await world.until(() => hasBegun)
  doomed.link.isDown = true
  void doomed.quick.close({ timeout: 0 })
}

test("a dead consumer's leases come back even if they hold more than one transaction can write", async () => {
  const { world, acme, consume, payloads } = await open('memory', undefined, { size: 100 })
  for (const _ of upTo(3))
    await acme.enqueueMany(
      job,
      upTo(500).map(() => ({ payload: 'x'.repeat(8_000) })),
    )
  await crashUnder(world, job)
  expect((await acme.stats()).leased).toBeGreaterThan(1_250)
  await consume()
  await world.until(async () => (await acme.stats()).total === 0, 11_000)
  expect(payloads().flat()).toHaveLength(1_500)
})

test("suspects, which each have a call to themselves, keep to a batch handler's concurrency", async () => {
  const { world, acme, consume, batches } = await open('memory', () => new Promise(() => {}), {
    concurrency: 1,
  })
  await fill(acme, job, 10)
  for (const _ of upTo(2)) await crashUnder(world, job)
  await consume()
  await world.until(() => batches.length > 0)
  await world.advance(100)
  expect(batches).toHaveLength(1)
})
