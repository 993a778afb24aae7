import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld, type World } from '../../support/world.js'

const job = defineJob<number>('work')

/** The mean number of workers that each tenant holds over a time. */
async function meanWorkers(
  world: World,
  running: (tenant: string) => unknown[],
  tenants: string[],
  time: number,
) {
  const totals = tenants.map(() => 0)
  for (const _ of upTo(time / 10)) {
    await world.advance(10)
    for (const [index, tenant] of tenants.entries()) totals[index] += running(tenant).length
  }
  return totals.map((total) => total / (time / 10))
}

describe.each(storeKinds)('fairness on %s', (kind) => {
  test('a tenant that is alone gets all but the reserve, and a newcomer starts at once', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, running } = recorder(job, clock)
    await fill(acme, job, 1_000)
    await quick.consume({ handlers: [handler], concurrency: 128 })
    await world.advance(2_000)
    expect([running('acme').length, (await acme.stats()).leased]).toEqual([122, 122])
    await quick.tenant('small').enqueue(job, 0)
    await world.settle()
    expect(running('small')).toHaveLength(1)
  })

  test('with no reserve, a newcomer gets the next worker that is free', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, of } = recorder(job, clock, 50)
    await fill(acme, job, 1_000)
    await quick.consume({ handlers: [handler], concurrency: 8 })
    await world.advance(220)
    await quick.tenant('small').enqueue(job, 0)
    expect(await world.until(() => of('small').length > 0)).toBeLessThanOrEqual(50)
  })

  test.each([1, 2])(
    'slow and quick items get equal worker time, with %i consumers',
    async (consumers) => {
      const { world, clock, quick } = await openWorld(kind)
      const { handler, running } = recorder(job, clock, ({ item }) =>
        item.tenant === 'slow' ? 500 : 20,
      )
      await fill(quick.tenant('slow'), job, 200)
      await fill(quick.tenant('quick'), job, 2_000)
      for (const _ of upTo(consumers))
        await quick.consume({ handlers: [handler], concurrency: 16 / consumers })
      await world.advance(600)
      for (const workers of await meanWorkers(world, running, ['slow', 'quick'], 1_000)) {
        expect(workers).toBeGreaterThanOrEqual(0.4 * 16)
      }
    },
  )

  test.each([1, 2])(
    'weights of 1 and 3 share the workers 1:3, with %i consumers',
    async (consumers) => {
      const { world, clock, quick } = await openWorld(kind)
      const { handler, running } = recorder(job, clock, 50)
      await quick.tenant('heavy').configure({ weight: 3 })
      await Promise.all(['light', 'heavy'].map((name) => fill(quick.tenant(name), job, 1_000)))
      for (const _ of upTo(consumers))
        await quick.consume({ handlers: [handler], concurrency: 16 / consumers })
      await world.advance(300)
      const [light, heavy] = await meanWorkers(world, running, ['light', 'heavy'], 700)
      expect(heavy / light).toBeGreaterThan(2.7)
      expect(heavy / light).toBeLessThan(3.3)
    },
  )

  test('more backlogged tenants than workers take turns', async () => {
    const { world, clock, quick } = await openWorld(kind)
    const { handler, runs, of } = recorder(job, clock, 100)
    await Promise.all(upTo(20).map((n) => fill(quick.tenant(`t${n}`), job, 50)))
    await quick.consume({ handlers: [handler], concurrency: 4 })
    await world.until(() => runs.length >= 100)
    for (const n of upTo(20)) expect(of(`t${n}`).length).toBeGreaterThanOrEqual(3)
  })

  test('one item of a second type does not pin its tenant at the front', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const other = defineJob<number>('other')
    const { handler, of } = recorder(job, clock, 500)
    await fill(acme, job, 100)
    await acme.enqueue(other, 0)
    await quick.consume({ handlers: [handler, other.handler(() => {})], concurrency: 1 })
    await world.advance(100)
    await quick.tenant('small').enqueue(job, 0)
    expect(await world.until(() => of('small').length > 0)).toBeLessThanOrEqual(1_000)
  })

  test("many tenants' items of a paused type do not slow another type", async () => {
    const { world, clock, quick, acme } = await openWorld(kind, { shards: 1 })
    const paused = defineJob<number>('paused')
    const { handler, runs } = recorder(job, clock, 50)
    await quick.pause(paused)
    await Promise.all(upTo(300).map((n) => quick.tenant(`t${n}`).enqueue(paused, n)))
    await fill(acme, job, 500)
    await quick.consume({ handlers: [handler, paused.handler(() => {})], concurrency: 10 })
    await world.advance(999)
    expect(runs).toHaveLength(200)
  })

  test("a type's slots are shared by time too", async () => {
    const { world, clock, quick } = await openWorld(kind)
    const { handler, running } = recorder(
      job,
      clock,
      ({ item }) => (item.tenant === 'slow' ? 500 : 20),
      { concurrency: 8 },
    )
    await Promise.all(['slow', 'quick'].map((name) => fill(quick.tenant(name), job, 500)))
    await quick.consume({ handlers: [handler] })
    await world.advance(600)
    expect(await meanWorkers(world, running, ['slow', 'quick'], 600)).toEqual([4, 4])
  })

  test("one tenant's large payloads do not keep another's items from the workers", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const text = defineJob<string>('text')
    const { handler, running } = recorder(text, clock)
    await acme.enqueueMany(
      text,
      upTo(10).map(() => ({ payload: 'x'.repeat(100_000) })),
    )
    await quick.consume({ handlers: [handler], concurrency: 19, maxHeldBytes: 500_000 })
    await world.settle()
    await quick.tenant('small').enqueueMany(
      text,
      upTo(50).map(() => ({ payload: 'x' })),
    )
    await world.settle()
    expect([running('acme').length, running('small').length]).toEqual([5, 14])
  })

  test('nobody starves while the in-order scanner has no free worker', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const { handler, of } = recorder(job, clock, ({ item }) =>
      item.tenant === 'acme' ? 600_000 : 250,
    )
    await fill(acme, job, 2)
    await quick.consume({ handlers: [handler], concurrency: 2 })
    await world.settle()
    await quick.consume({ handlers: [handler], concurrency: 2 })
    await Promise.all(upTo(20).map((n) => fill(quick.tenant(`t${n}`), job, 50)))
    expect(await world.until(() => upTo(20).every((n) => of(`t${n}`).length > 0))).toBeLessThan(
      6_000,
    )
  })

  test("a tenant's failing items do not hold up another's", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const broken = defineJob<number>('broken', {
      retry: { maxAttempts: Number.POSITIVE_INFINITY, backoff: { initial: 20, max: 20 } },
    })
    const { handler, runs } = recorder(job, clock, 0)
    await fill(acme, broken, 50)
    await quick.consume({
      handlers: [handler, broken.handler(() => Promise.reject(new Error('no')))],
      concurrency: 2,
    })
    await world.advance(50)
    await quick.tenant('small').enqueue(job, 0)
    await world.settle()
    expect(runs).toHaveLength(1)
  })
})

test('weights hold on a few workers whose slow items all end together', async () => {
  const { world, clock, quick, acme } = await openWorld('memory')
  const slow = defineJob<number>('slow')
  const { handler, running } = recorder(slow, clock, 900)
  await acme.configure({ weight: 3 })
  await Promise.all([fill(acme, slow, 50), fill(quick.tenant('other'), slow, 50)])
  await quick.consume({ handlers: [handler], concurrency: 4 })
  await world.advance(3_000)
  expect([running('acme').length, running('other').length]).toEqual([3, 1])
})
