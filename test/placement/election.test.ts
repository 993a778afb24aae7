import { expect, test } from 'vitest'
import { job, populate } from '../move/fixtures.js'
import { openClusters } from '../support/clusters.js'
import { MemoryExternalDatabase } from '../support/memory-external-store.js'

test('a local item does not make a new cluster the directory while the old one is silent', async () => {
  const { world } = await openClusters(['memory', 'memory'])
  await populate((await world.start({ names: ['east'] })).acme)
  let resume = () => {}
  const { quick, acme } = await world.start({
    prepare(links) {
      resume = links.east.stall()
    },
  })
  await quick.local('west').enqueue(job, 1)
  await expect(world.finish(acme.enqueue(job, 9))).rejects.toMatchObject({
    code: 'STORE_UNAVAILABLE',
  })
  resume()
})

test.each([
  ['settings', (quick) => quick.configure({ defaults: { weight: 4 } })],
  [
    'an external store',
    (quick) =>
      quick.external(new MemoryExternalDatabase().connect()).tenant('acme').enqueue(job, 1),
  ],
])(
  'a cluster that has only %s keeps the directory when a new one is listed first',
  async (_, use) => {
    const { world } = await openClusters(['memory', 'memory'])
    await use((await world.start({ names: ['east'] })).quick)
    const { quick } = await world.start({ names: ['west', 'east'] })
    await quick.enqueueEverywhere(job, 1)
    expect(await quick.tenant('new').cluster()).toBe('east')
  },
)

test("a cluster that has an external store's pointers cannot join a directory elsewhere", async () => {
  const { world } = await openClusters(['memory', 'memory', 'memory'])
  await (await world.start({ names: ['east', 'west'] })).acme.enqueue(job, 1)
  const north = await world.start({ names: ['north'] })
  await north.quick.external(new MemoryExternalDatabase().connect()).tenant('other').enqueue(job, 1)
  await expect((await world.start()).acme.cluster()).rejects.toThrow("Cluster 'north' cannot join")
})

test("moving all tenants says that the old cluster's schedules are left behind", async () => {
  const { world } = await openClusters(['memory', 'memory'])
  const old = await world.start({ names: ['east'] })
  await populate(old.acme)
  await old.quick.local().schedules.declare('sweep', job, 1, { cron: '@daily' })
  const { leftBehind } = await world.finish((await world.start()).quick.moveAllTo('west'))
  expect(leftBehind).toEqual({ east: { items: 0, schedules: 1 } })
})
