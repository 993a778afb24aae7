import { expect, test } from 'vitest'
import { handOver } from '../../src/move/handover.js'
import { TopLevelKeys } from '../../src/top-level/top-level-keys.js'
import { freezeAt, openClusters, problemsOf, storedIn, storePairs } from '../support/clusters.js'
import { job, nameOf, populate } from './fixtures.js'

test.each(storePairs)(
  'after all tenants move from %s to %s, the new store works alone',
  async (...kinds) => {
    const { world } = await openClusters([...kinds, 'memory'])
    const old = await world.start({ names: ['east'] })
    await populate(old.acme)
    await old.quick.local().enqueue(job, 1)
    await old.quick.configure({ defaults: { weight: 4 } })
    const { quick } = await world.start({ place: () => 'north' })
    await populate(quick.tenant('northern'))

    expect(await world.finish(quick.moveAllTo('west'))).toMatchObject({
      tenants: 2,
      leftBehind: { east: { items: 1, schedules: 0 } },
    })
    expect(await problemsOf(quick)).toEqual([])
    const alone = await world.start({ names: ['west'], alias: 'new-' })
    expect([await nameOf(alone.acme), await nameOf(alone.quick.tenant('northern'))]).toEqual([
      'Acme',
      'Acme',
    ])
    await alone.quick.tenant('newcomer').enqueue(job, 1)
    expect(await alone.quick.settings()).toMatchObject({ defaults: { weight: 4 } })
    for (const name of ['acme', 'newcomer', 'unheard-of'])
      await expect(old.quick.tenant(name).enqueue(job, 1)).rejects.toThrow(/'west'.*lacks it/)
  },
)

test('tenants that are created throughout a handover end up whole in the new cluster', async () => {
  const { world } = await openClusters(['memory', 'memory', 'memory'])
  const mover = await world.start()
  await populate(mover.acme)
  const producers = [
    await world.start(),
    await world.start({ names: ['east'] }),
    await world.start({ place: () => 'north' }),
  ]
  const accepted: string[] = []
  const calls = []
  for (const link of Object.values(mover.links)) {
    link.beforeCommit = () => {
      if (calls.length > 60) return
      for (const { quick } of producers) {
        const name = `t${calls.length}`
        calls.push(
          quick
            .tenant(name)
            .enqueue(job, 1)
            .then(
              () => accepted.push(name),
              ({ code }) => expect(code).toBe('WRONG_CLUSTER'),
            ),
        )
      }
    }
  }
  await world.finish(mover.quick.moveAllTo('west'))
  await world.finish(Promise.all(calls))
  const { quick } = await world.start({ names: ['west', 'north'] })
  expect(accepted.length).toBeGreaterThan(30)
  for (const name of accepted)
    expect([name, (await quick.tenant(name).stats()).total]).toEqual([name, 1])
  expect(await problemsOf(mover.quick)).toEqual([])
})

test('a move of all tenants that stops at any step is finished by the next', async () => {
  for (let step = 1; ; step++) {
    const { world } = await openClusters(['memory', 'memory'])
    const { quick, acme } = await world.start()
    await populate(acme)
    const mover = await world.start()
    const { frozen } = freezeAt(mover.links, step)
    if (await world.finish(Promise.race([frozen, mover.quick.moveAllTo('west')])))
      return expect(step).toBeGreaterThan(12)
    const old = await world.start({ names: ['east'] })
    const isAccepted = await old.quick
      .tenant('late')
      .enqueue(job, 1)
      .then(
        () => true,
        () => false,
      )
    await world.finish(quick.moveAllTo('west'))
    const alone = await world.start({ names: ['west'] })
    expect(await nameOf(alone.acme)).toBe('Acme')
    expect((await alone.quick.tenant('late').stats()).total).toBe(Number(isAccepted))
    expect(await storedIn(quick, 'east', 'acme')).toEqual([])
    expect(await problemsOf(quick)).toEqual([])
  }
})

test('a transaction that began before a handover cannot create its tenant in the old cluster', async () => {
  const { world } = await openClusters(['memory', 'memory'])
  const [mover, slow] = [await world.start(), await world.start()]
  await populate(mover.acme)
  const { frozen, resume } = freezeAt(slow.links, 1)
  const enqueued = slow.quick.tenant('slow').enqueue(job, 1)
  await frozen
  const moving = mover.quick.moveAllTo('west')
  await world.advance(1_000)
  expect(await problemsOf(mover.quick)).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining('handover') }),
  )
  await world.finish(moving)
  resume()
  await world.finish(enqueued)
  expect(await storedIn(mover.quick, 'east', 'slow')).toEqual([])
  expect(await mover.quick.tenant('slow').stats()).toMatchObject({ total: 1 })
})

test('verify() does not take the tenants of a holder that has just resigned for misplaced', async () => {
  const { world } = await openClusters(['memory', 'memory'])
  const { quick, acme } = await world.start()
  await populate(acme)
  const { router, clusters } = quick.connection
  const handingOver = handOver(router, await clusters.open('west'))
  await world.advance(1_000)
  expect(await problemsOf(quick)).toMatchObject([{ kind: 'interrupted-move' }])
  await world.finish(handingOver)
  expect(await problemsOf(quick)).toEqual([])
})

test('a call for a new tenant that cannot wait out a handover says so', async () => {
  const { world } = await openClusters(['memory', 'memory'])
  const [mover, hasty] = [await world.start(), await world.start()]
  await populate(mover.acme)
  const moving = mover.quick.moveAllTo('west')
  await world.advance(1_500)
  const { resume } = freezeAt(mover.links, 1)
  const refusal = hasty.quick
    .tenant('new')
    .enqueue(job, 1)
    .catch((error) => error)
  expect(await world.finish(refusal)).toMatchObject({
    code: 'TENANT_MOVING',
    message: expect.stringContaining('handed over'),
  })
  resume()
  await world.finish(moving)
})

test("an external store's pointers stop a handover before anything moves, and its settings and late pointers go along", async () => {
  const { world } = await openClusters(['memory', 'memory'])
  const { quick, acme } = await world.start()
  await populate(acme)
  const [east, west] = await quick.connection.clusters.all()
  const keys = east.keys.external('orders')
  const entry = new TopLevelKeys(keys.topLevel, 16).indexEntry('acme')
  await east.db.write(async (tx) => {
    for (const key of [entry, keys.settings]) tx.set(key, Buffer.alloc(0))
  })
  await expect(quick.moveAllTo('west')).rejects.toThrow(/external store 'orders' has pointers/)
  expect(await acme.cluster()).toBe('east')
  await east.db.write(async (tx) => tx.clear(entry))
  const moving = quick.moveAllTo('west')
  await world.advance(500)
  await east.db.write(async (tx) => tx.set(entry, Buffer.alloc(0)))
  await world.finish(moving)
  for (const key of [keys.settings, entry])
    expect(await west.db.read((tx) => tx.get(key))).toBeDefined()
})
