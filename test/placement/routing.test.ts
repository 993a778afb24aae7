import { describe, expect, test } from 'vitest'
import { connect } from '../../src/index.js'
import { collect, job, nameOf, populate } from '../move/fixtures.js'
import { openClusters, problemsOf, storedIn, storePairs } from '../support/clusters.js'

const byInitial = (tenant: string) => ({ w: 'west', n: 'north' })[tenant[0]]

describe.each(storePairs)('with %s and %s', (...kinds) => {
  test('processes that list and name clusters differently, and start together, agree on every home', async () => {
    const { world } = await openClusters(kinds)
    const one = await world.start({ place: () => 'east' })
    const two = await world.start({ names: ['west', 'east'], alias: 'my-', place: () => 'my-west' })
    const names = ['a', 'b', 'c', 'd']
    await world.finish(
      Promise.all(
        names.flatMap((name) => [one, two].map(({ quick }) => quick.tenant(name).enqueue(job, 1))),
      ),
    )
    for (const name of names) {
      expect(await two.quick.tenant(name).cluster()).toBe(
        `my-${await one.quick.tenant(name).cluster()}`,
      )
      expect(await one.quick.tenant(name).stats()).toMatchObject({ total: 2 })
    }
    expect(await problemsOf(one.quick)).toEqual([])
  })

  test('a cluster that is added in front strands no tenant', async () => {
    const { world } = await openClusters(kinds)
    await populate((await world.start({ names: ['east'] })).acme)
    const { quick, acme } = await world.start({ names: ['west', 'east'], place: () => 'west' })
    expect([await acme.cluster(), await nameOf(acme)]).toEqual(['east', 'Acme'])
    expect(await quick.tenant('new').cluster()).toBe('west')
  })

  test('a cluster that is in use brings its tenants along, even one that has been exported', async () => {
    const { world } = await openClusters(kinds)
    await populate((await world.start({ names: ['east'] })).acme)
    const west = (await world.start({ names: ['west'] })).quick
    await populate(west.tenant('plain'))
    await populate(west.tenant('exported'), 1.1)
    await collect(west.tenant('exported').export())
    const { quick } = await world.start()
    for (const name of ['plain', 'exported'])
      expect([await quick.tenant(name).cluster(), await nameOf(quick.tenant(name))]).toEqual([
        'west',
        'Acme',
      ])
    expect(await problemsOf(quick)).toEqual([])
  })
})

describe('several clusters', () => {
  const open = async () => {
    const { world } = await openClusters(['memory', 'memory', 'memory'])
    const process = await world.start({ place: byInitial })
    for (const name of ['acme', 'wanda', 'nora']) await populate(process.quick.tenant(name))
    return { world, ...process }
  }

  test('that both have a tenant are not joined until one has deleted it', async () => {
    const { world } = await openClusters(['memory', 'memory'])
    const [east, west] = [
      await world.start({ names: ['east'] }),
      await world.start({ names: ['west'] }),
    ]
    await populate(east.acme)
    await west.acme.enqueue(job, 1)
    const { quick, acme } = await world.start()
    await expect(acme.stats()).rejects.toThrow(/each has a tenant 'acme'/)
    await west.acme.delete()
    expect(await nameOf(acme)).toBe('Acme')
    await acme.moveTo('west')
    expect([await nameOf(acme), await problemsOf(quick)]).toEqual(['Acme', []])
  })

  test('are named by a process that lacks one, which writes nothing', async () => {
    const { world, quick } = await open()
    const lacking = (await world.start({ names: ['east', 'north'] })).quick
    await expect(lacking.tenant('wanda').enqueue(job, 1)).rejects.toMatchObject({
      code: 'WRONG_CLUSTER',
      message: expect.stringMatching(/'west' holds tenant 'wanda'/),
    })
    const alone = (await world.start({ names: ['west'] })).quick
    expect(await nameOf(alone.tenant('wanda'))).toBe('Acme')
    await expect(alone.tenant('acme').enqueue(job, 1)).rejects.toThrow(/'east' knows where/)
    expect(await storedIn(quick, 'west', 'acme')).toEqual([])
  })

  test('serve known tenants while the directory is down, and guess at no other', async () => {
    const { world, quick, links } = await open()
    links.east.isDown = true
    await quick.tenant('wanda').enqueue(job, 1)
    const late = await world.start({
      names: ['west', 'east'],
      prepare: ({ east }) => (east.isDown = true),
    })
    for (const each of [quick, late.quick]) {
      await expect(world.finish(each.tenant('wilma').enqueue(job, 1))).rejects.toMatchObject({
        code: 'STORE_UNAVAILABLE',
        message: expect.stringContaining("'east'"),
      })
    }
    links.east.isDown = late.links.east.isDown = false
    await quick.tenant('wilma').enqueue(job, 1)
    expect(await late.quick.tenant('wilma').stats()).toMatchObject({ total: 1 })
  })

  test('connect while one is silent, which is used once it answers', async () => {
    const { world } = await open()
    let resume = () => {}
    const { quick } = await world.start({
      names: ['west', 'north', 'east'],
      alias: 'my-',
      prepare: ({ west }) => (resume = west.stall()),
    })
    expect(await nameOf(quick.tenant('nora'))).toBe('Acme')
    const waiting = nameOf(quick.tenant('wanda'))
    resume()
    expect(await world.finish(waiting)).toBe('Acme')
  })

  test('stop waiting for a silent one when the connection closes', async () => {
    const { world } = await open()
    const { quick } = await world.start()
    const { clusters } = quick.connection
    const gathered = clusters.gather(['east', 'west'], async (name) =>
      name === 'west' ? new Promise(() => {}) : name,
    )
    await world.settle()
    await clusters.close()
    expect(await gathered).toEqual(['east'])
  })

  test('find a cluster that was slow under another name, though a third is still silent', async () => {
    const { world } = await open()
    const { quick, links } = await world.start({
      alias: 'my-',
      prepare({ west, north }) {
        west.stall()
        north.isDown = true
      },
    })
    links.north.isDown = false
    expect(await world.finish(nameOf(quick.tenant('nora')))).toBe('Acme')
  })

  test('let a running process find its tenants after their old cluster is retired', async () => {
    const { world, acme, links } = await open()
    await world.finish((await world.start()).quick.moveAllTo('west'))
    links.east.isDown = true
    await expect(world.finish(nameOf(acme))).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    expect(await world.finish(nameOf(acme))).toBe('Acme')
  })

  test('refuse a place() that names no cluster, and leave no trace of a name that is only read', async () => {
    const { world, links } = await open()
    const { quick, links: own } = await world.start({ place: () => 'south' })
    await expect(quick.tenant('new').enqueue(job, 1)).rejects.toThrow(/place\(\) chose for 'new'/)
    await quick.tenant('typo').stats()
    expect(Object.keys(links).map((name) => own[name].traffic.commits)).toEqual([0, 0, 0])
  })

  test('can be listed in one URL, each once', async () => {
    const quick = await connect('east=memory:,west=memory:')
    expect(quick.clusters).toEqual(['east', 'west'])
    await quick.close()
    await expect(connect('east=memory:,east=memory:')).rejects.toThrow(/second 'east'/)
  })
})
