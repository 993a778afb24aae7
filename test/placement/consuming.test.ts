import { describe, expect, test } from 'vitest'
import { job } from '../move/fixtures.js'
import { openClusters, problemsOf, storePairs } from '../support/clusters.js'
import { fill, recorder } from '../support/handlers.js'

const place = (tenant: string) => (tenant.startsWith('w') ? 'west' : 'east')

test.each(storePairs)(
  'one consumer serves the tenants and local items of %s and %s',
  async (...kinds) => {
    const { world } = await openClusters(kinds)
    const { quick } = await world.start({ place })
    for (const name of ['acme', 'wanda']) await quick.tenant(name).enqueue(job, 1)
    expect(Object.keys(await quick.enqueueEverywhere(job, 2))).toEqual(['east', 'west'])
    const { handler, runs } = recorder(job, world.clock, 0)
    await quick.consume({ handlers: [handler], processingBound: 1 })
    await world.until(async () => (await quick.stats()).total === 0, 2_000)
    expect(runs.map(({ item }) => item.tenant).toSorted()).toEqual([
      '@local:east',
      '@local:west',
      'acme',
      'wanda',
    ])
    expect(await problemsOf(quick)).toEqual([])
  },
)

test('each cluster has an in-order scanner of its own', async () => {
  const { world } = await openClusters(['memory', 'memory'])
  await (await world.start({ place })).acme.enqueue(job, 1)
  const { handler } = recorder(job, world.clock, 0)
  const consumers = []
  for (const names of [['east'], ['west'], ['east', 'west']]) {
    const { quick } = await world.start({ names })
    consumers.push(await quick.consume({ handlers: [handler] }))
    await world.settle()
  }
  const roles = () => consumers.map((consumer) => consumer.status().inOrder)
  expect(roles()).toEqual([true, true, false])
  await world.finish(consumers[1].stop())
  await world.until(() => roles()[2], 5_000)
  expect(roles()[0]).toBe(true)
})

const FAULTS = {
  down(link) {
    link.isDown = true
    return () => (link.isDown = false)
  },
  silent: (link) => link.stall(),
}

describe.each(['down', 'silent'])('a cluster that is %s', (fault) => {
  test.each(['at start-up', 'later'])(
    '%s holds up no other, and is served when it is back',
    async (when) => {
      const { world } = await openClusters(['memory', 'memory'])
      const producer = (await world.start({ place })).quick
      await fill(producer.tenant('acme'), job, 40)
      await fill(producer.tenant('wanda'), job, 40)
      let mend = () => {}
      const strike = ({ east }) => (mend = FAULTS[fault](east))
      const { quick, links } = await world.start({ prepare: when === 'later' ? undefined : strike })
      const { handler, of } = recorder(job, world.clock, 50)
      await world.finish(quick.consume({ handlers: [handler], concurrency: 4 }))
      if (when === 'later') {
        await world.until(() => of('acme').length > 0)
        strike(links)
      }
      expect(await world.until(() => of('wanda').length === 40)).toBeLessThan(2_000)
      await producer.tenant('wilma').enqueue(job, 1)
      expect(await world.until(() => of('wilma').length === 1)).toBeLessThan(1_000)
      mend()
      await world.until(async () => (await producer.stats()).total === 0, 20_000)
      expect(new Set(of('acme').map(({ payload }) => payload)).size).toBe(40)
    },
  )
})

test('a backlog of local items gets the share of one tenant', async () => {
  const { world } = await openClusters(['memory'])
  const { quick, acme } = await world.start()
  await fill(quick.local(), job, 5_000)
  const { handler, runs, of } = recorder(job, world.clock, 100)
  await quick.consume({ handlers: [handler], concurrency: 8 })
  await world.advance(300)
  const before = runs.length
  await fill(acme, job, 20)
  await world.until(() => of('acme').length === 20)
  expect(runs.length - before).toBeLessThan(60)
})

test('a fan-out that misses a cluster reaches the others, and can be repeated', async () => {
  const { world } = await openClusters(['memory', 'memory'])
  const { quick, links } = await world.start()
  expect(() => quick.local()).toThrow(/one of 'east', 'west'/)
  links.east.isDown = true
  await expect(quick.enqueueEverywhere(job, 1, { id: 'once' })).rejects.toMatchObject({
    code: 'STORE_UNAVAILABLE',
  })
  links.east.isDown = false
  expect(await quick.enqueueEverywhere(job, 1, { id: 'once' })).toMatchObject({
    east: { created: true },
    west: { created: false },
  })
})
