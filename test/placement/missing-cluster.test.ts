import { describe, expect, test } from 'vitest'
import { job } from '../move/fixtures.js'
import { openClusters, storePairs } from '../support/clusters.js'
import { SOUND } from '../support/handlers.js'

describe.each(storePairs)('with %s and %s', (...kinds) => {
  test.each([
    ['east', "'west' holds tenant 'acme'"],
    ['west', "'east' holds the directory"],
  ])('calls on the namespace through %s alone say that %s', async (name, text) => {
    const { world } = await openClusters(kinds)
    const { acme } = await world.start({ place: () => 'west' })
    await acme.cancel((await acme.enqueue(job, 1)).id)
    const { quick } = await world.start({ names: [name] })
    const message = expect.stringContaining(text)
    for (const call of [() => quick.pause(job), () => quick.drain()])
      await expect(call()).rejects.toMatchObject({ code: 'WRONG_CLUSTER', message })
    expect((await quick.verify()).problems).toEqual([{ kind: 'missing-cluster', message }])
    await expect(quick.moveAllTo(name)).rejects.toThrow('Also list those')
  })

  test.each([
    ['stats', (quick) => quick.stats()],
    ['tenants', (quick) => quick.tenants({ prefix: 'acme' }).next()],
    ['pointers', (quick) => quick.pointers().next()],
  ])('%s warns once that a cluster is missing, and not if none is', async (_, call) => {
    const { world } = await openClusters(kinds)
    const whole = await world.start({ place: (tenant) => (tenant === 'acme' ? 'west' : 'east') })
    for (const name of ['acme', 'bolt']) await whole.quick.tenant(name).enqueue(job, 1)
    const partial = await world.start({ names: ['east'] })
    await call(partial.quick)
    const warning = [{ msg: expect.stringMatching(/left out.*'west' holds tenant 'acme'/) }]
    expect(partial.logs).toMatchObject(warning)
    for (const { quick } of [whole, partial]) await call(quick)
    expect([whole.logs, partial.logs]).toMatchObject([[], warning])
  })
})

test('a cluster that every tenant has left is not missed', async () => {
  const { world } = await openClusters(['memory', 'memory', 'memory'])
  const { acme } = await world.start({ place: () => 'west' })
  await acme.enqueue(job, 1)
  for (const cluster of ['north', 'east']) await world.finish(acme.moveTo(cluster))
  const { quick } = await world.start({ names: ['east', 'west'] })
  await quick.pause(job)
  expect(await quick.verify()).toEqual(SOUND)
})
