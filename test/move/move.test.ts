import { describe, expect, test } from 'vitest'
import { transferOf } from '../../src/move/status.js'
import { freezeAt, openClusters, problemsOf, storedIn, storePairs } from '../support/clusters.js'
import { fill, recorder, upTo } from '../support/handlers.js'
import { credit, job, nameOf, populate } from './fixtures.js'

describe.each(storePairs)('from %s to %s', (...kinds) => {
  test('a move carries everything, whatever the shard counts, and consumers find the items', async () => {
    const { world } = await openClusters(kinds)
    await world.start({ names: ['west'], shards: 3 })
    const { quick, acme } = await world.start()
    await populate(acme, 2)
    const before = await storedIn(quick, 'east', 'acme')
    const seen = []
    const moved = await acme.moveTo('west', { onProgress: (progress) => seen.push(progress) })
    expect(moved.keys).toBe(before.length)
    expect(seen.length).toBeGreaterThan(1)
    expect(seen.at(-1)).toEqual({ ...moved, totalBytes: moved.bytes })
    expect(await storedIn(quick, 'west', 'acme')).toEqual(before)
    expect(await storedIn(quick, 'east', 'acme')).toEqual([])
    expect(await problemsOf(quick)).toEqual([])
    expect(await acme.moveTo('west')).toEqual({ keys: 0, bytes: 0 })

    const { handler, payloads } = recorder(job, world.clock, 0)
    await (await world.start({ names: ['west'] })).quick.consume({ handlers: [handler] })
    await world.until(() => payloads().length > 0, 2_000)
    expect(payloads()).toEqual([1])
  })

  test.each(['resumed', 'aborted'])(
    'a mover that stops at any step is %s, and changes nothing when it wakes',
    async (ending) => {
      const { world } = await openClusters(kinds)
      const { quick } = await world.start()
      for (let step = 1; ; step++) {
        const tenant = quick.tenant(`t${step}`)
        await populate(tenant, 1.1)
        const before = await storedIn(quick, 'east', tenant.name)
        const { total: items } = await tenant.stats()
        const mover = await world.start()
        const { frozen, resume } = freezeAt(mover.links, step)
        const stale = mover.quick
          .tenant(tenant.name)
          .moveTo('west')
          .then(
            () => 'done',
            ({ code }) => code,
          )
        if ((await Promise.race([frozen, stale])) === 'done') return expect(step).toBeGreaterThan(7)
        world.clock.jump(5_000)
        if (step > 1)
          expect(await problemsOf(quick)).toContainEqual(
            expect.objectContaining({ kind: 'interrupted-move' }),
          )

        const { total, transfer } = await world.finish(tenant.stats())
        expect(total).toBe(items)
        if (transfer) expect(transfer).toMatchObject({ peer: 'west', isInterrupted: true })

        if (ending === 'resumed') await tenant.moveTo('west')
        const wasUndone = ending === 'aborted' && ((await tenant.abortTransfer()) || step === 1)
        const [home, other] = wasUndone ? ['east', 'west'] : ['west', 'east']
        expect(await tenant.cluster()).toBe(home)
        expect(await storedIn(quick, home, tenant.name)).toEqual(before)
        expect(await storedIn(quick, other, tenant.name)).toEqual([])
        expect(await problemsOf(quick)).toEqual([])

        await tenant.transact((tx) => tx.data.set(['blob', 0], 'newer'))
        await tenant.moveTo(other)
        const after = await storedIn(quick, other, tenant.name)
        resume()
        expect(await world.finish(stale)).toMatch(/done|TENANT_MOVING/)
        expect(await storedIn(quick, await tenant.cluster(), tenant.name)).toEqual(after)
        expect(await problemsOf(quick)).toEqual([])
        await tenant.delete()
      }
    },
  )

  test('producers, leases and transactional effects survive movers that compete', async () => {
    const { world } = await openClusters(kinds)
    const [one, two, worker] = [await world.start(), await world.start(), await world.start()]
    const held = recorder(job, world.clock)
    const pay = credit.transactionalHandler(async (amount, tx) => {
      tx.data.set(['balance'], ((await tx.data.get<number>(['balance'])) ?? 0) + amount)
    })
    await fill(one.acme, job, 3)
    await worker.quick.consume({ handlers: [held.handler, pay], concurrency: 8 })
    await world.until(() => held.running().length === 3)
    const produce = async () => {
      for (const _ of upTo(20)) await two.acme.enqueue(credit, 1)
    }
    const shuttle = async ({ acme }, ...stops) => {
      for (const stop of stops) await acme.moveTo(stop)
    }
    await world.finish(
      Promise.all([
        produce(),
        shuttle(one, 'west', 'east', 'west'),
        shuttle(two, 'west', 'east', 'west'),
      ]),
    )
    await world.advance(15_000)
    for (const run of held.running()) run.finish()
    await world.until(async () => (await one.acme.stats()).total === 0)
    expect(held.payloads().toSorted()).toEqual([0, 1, 2])
    expect(await one.acme.transact((tx) => tx.data.get(['balance']))).toBe(20)
    expect(await problemsOf(one.quick)).toEqual([])
    // A transactional run that meets the fence, closed or left behind, says so,
    // and is given back without using an attempt.
    expect(
      worker.logs.filter(
        ({ reason, attempt }) =>
          !['TENANT_MOVING', 'WRONG_CLUSTER'].includes(reason) || attempt !== 1,
      ),
    ).toEqual([])
  })

  test('a transactional item that was leased before a move is completed after it, without losing its lease', async () => {
    const { world } = await openClusters(kinds)
    const { quick, acme } = await world.start()
    const worker = await world.start()
    const held = recorder(job, world.clock)
    const attempts = []
    let finish = () => {}
    const pay = credit.transactionalHandler(async (amount, tx, { item }) => {
      if (attempts.push(item.attempt) === 1)
        await new Promise<void>((resolve) => (finish = resolve))
      tx.data.set(['balance'], ((await tx.data.get<number>(['balance'])) ?? 0) + amount)
    })
    await acme.enqueue(credit, 5)
    await worker.quick.consume({ handlers: [held.handler, pay] })
    await world.until(() => attempts.length === 1)
    await acme.moveTo('west')
    finish()
    expect(await world.until(async () => (await acme.stats()).total === 0)).toBeLessThan(5_000)
    expect(await acme.transact((tx) => tx.data.get(['balance']))).toBe(5)
    expect(attempts).toEqual([1, 1])
    expect(await problemsOf(quick)).toEqual([])
  })
})

describe('a move', () => {
  const open = async () => {
    const { world } = await openClusters(['memory', 'memory', 'memory'])
    const process = await world.start()
    await populate(process.acme, 2)
    return { world, ...process }
  }

  test('keeps callers waiting for as long as it lives, and no other tenant', async () => {
    const { world, quick, acme } = await open()
    const mover = await world.start()
    let resume = () => {}
    const moving = mover.acme.moveTo('west', {
      onProgress({ keys }) {
        if (keys < 20) resume = mover.links.west.stall()
      },
    })
    await world.settle()
    const enqueued = acme.enqueue(job, 3)
    await world.advance(12_000)
    await quick.tenant('other').enqueue(job, 4)
    const east = await quick.connection.clusters.open('east')
    expect(await transferOf(east, acme.route.keys)).toMatchObject({
      kind: 'move',
      peer: 'west',
      isInterrupted: false,
    })
    resume()
    await world.finish(Promise.all([moving, enqueued]))
    expect(await acme.stats()).toMatchObject({ total: 3 })
  })

  test.each([3, 6])('that dies before commit %i fails callers with the remedy', async (step) => {
    const { world, acme } = await open()
    const mover = await world.start()
    const { frozen } = freezeAt(mover.links, step)
    void mover.acme.moveTo('west')
    await frozen
    await expect(world.finish(acme.enqueue(job, 3))).rejects.toMatchObject({
      code: 'TENANT_MOVING',
      message: expect.stringContaining('repeat the move, or abort it'),
    })
  })

  test('that is resumed does not copy again what has arrived, and other transfers are refused meanwhile', async () => {
    const { world, acme } = await open()
    const mover = await world.start()
    const { frozen } = freezeAt(mover.links, 5)
    void mover.acme.moveTo('west')
    await frozen
    world.clock.jump(5_000)
    for (const call of [() => acme.moveTo('north'), () => acme.delete()])
      await expect(call()).rejects.toThrow(/move to cluster 'west' that has not ended/)
    const seen = []
    const moved = await acme.moveTo('west', { onProgress: ({ bytes }) => seen.push(bytes) })
    expect(seen).toEqual([moved.bytes])
  })

  test('is undone by its signal, or when the new cluster goes down', async () => {
    const { world, quick, acme, links } = await open()
    const stop = new AbortController()
    await expect(
      acme.moveTo('west', {
        signal: stop.signal,
        onProgress: () => stop.abort(new Error('Enough')),
      }),
    ).rejects.toThrow('Enough')
    expect(await storedIn(quick, 'west', 'acme')).toEqual([])
    const cut = () => (links.west.isDown = true)
    await expect(world.finish(acme.moveTo('west', { onProgress: cut }))).rejects.toMatchObject({
      code: 'STORE_UNAVAILABLE',
    })
    expect([await acme.cluster(), await nameOf(acme)]).toEqual(['east', 'Acme'])
    links.west.isDown = false
    expect(await acme.abortTransfer()).toBe(false)
    expect(await storedIn(quick, 'west', 'acme')).toEqual([])
    expect(await problemsOf(quick)).toEqual([])
  })

  test('loses nothing whichever of its commits fails', async () => {
    const { world, quick, acme } = await open()
    const before = await storedIn(quick, 'east', 'acme')
    for (let step = 1; ; step++) {
      const mover = await world.start()
      let commits = 0
      for (const link of Object.values(mover.links)) {
        link.beforeCommit = () => {
          if (++commits === step) throw new Error('The disk is full')
        }
      }
      const outcome = await mover.acme.moveTo('west').then(
        () => 'moved',
        ({ message }) => message,
      )
      if (commits < step) return expect(step).toBeGreaterThan(9)
      expect(outcome).toBe('The disk is full')
      await acme.moveTo('east')
      expect(await storedIn(quick, 'east', 'acme')).toEqual(before)
      expect(await problemsOf(quick)).toEqual([])
    }
  })

  test('is counted once, while it lasts and afterwards, and shows in the stats', async () => {
    const { world, quick, acme } = await open()
    const mover = await world.start()
    const { frozen, resume } = freezeAt(mover.links, 5)
    const moving = mover.acme.moveTo('west')
    await frozen
    world.clock.jump(5_000)
    expect(await acme.stats()).toMatchObject({ transfer: { kind: 'move', isInterrupted: true } })
    expect(await quick.stats()).toMatchObject({ total: 2 })
    resume()
    await moving
    const listed = []
    for await (const { tenant } of quick.tenants()) listed.push(tenant)
    expect(listed).toEqual(['acme'])
  })

  test('is followed by a reader that waits on a queue', async () => {
    const { world, acme } = await open()
    const waiting = acme.queue('empty').dequeue({ wait: '1m' })
    await world.settle()
    const other = await world.start()
    await other.acme.moveTo('west')
    await other.acme.queue('empty').enqueue('news')
    const start = world.clock.now()
    expect(await world.finish(waiting)).toMatchObject([{ payload: 'news' }])
    expect(world.clock.now() - start).toBeLessThanOrEqual(5_000)
  })

  test('tells the directory, so that the cluster in between is not needed', async () => {
    const { world, acme } = await open()
    await acme.moveTo('west')
    await acme.moveTo('north')
    expect(await nameOf((await world.start({ names: ['east', 'north'] })).acme)).toBe('Acme')
  })

  test('does not refill a rate limit', async () => {
    const { world, quick } = await open()
    const slow = quick.tenant('slow')
    await slow.configure({ rateLimit: { max: 2, per: '1h' } })
    await fill(slow, credit, 5)
    const { handler, runs } = recorder(credit, world.clock, 0)
    await quick.consume({ handlers: [handler] })
    await world.until(() => runs.length === 2)
    await slow.moveTo('west')
    await world.advance(3_000)
    expect(runs).toHaveLength(2)
  })

  test('gives a pointer to a zone that only remembers an id, and none to one that is empty', async () => {
    const { world, quick } = await open()
    const [done, idle] = [quick.tenant('done'), quick.tenant('idle')]
    await done.enqueue(credit, 1, { id: 'once', dedupeFor: '5s' })
    await idle.configure({ weight: 3 })
    await quick.consume({ handlers: [recorder(credit, world.clock, 0).handler] })
    await world.until(async () => (await done.stats()).total === 0)
    for (const tenant of [done, idle]) await tenant.moveTo('west')
    const { db, topLevel } = await quick.connection.clusters.open('west')
    expect(await db.read((tx) => topLevel.hasPointer(tx, 'idle'))).toBe(false)
    expect(await storedIn(quick, 'west', 'done')).not.toEqual([])
    await world.advance(8_000)
    expect(await storedIn(quick, 'west', 'done')).toEqual([])
  })

  test('refuses an unknown cluster, an unknown option and local items', async () => {
    const { quick, acme } = await open()
    await expect(acme.moveTo('south')).rejects.toThrow(/one of 'east', 'west', 'north'/)
    await expect(acme.moveTo('west', { force: true } as never)).rejects.toThrow(/no option 'force'/)
    await expect(quick.local('east').moveTo('west')).rejects.toThrow(/never move/)
  })

  test('leaves a cluster in which keys that turn up later are reported', async () => {
    const { quick, acme } = await open()
    await acme.moveTo('west')
    const { db } = await quick.connection.clusters.open('east')
    await db.write(async (tx) => tx.set(acme.prefix, Buffer.from('late')))
    expect(await problemsOf(quick)).toContainEqual(
      expect.objectContaining({ kind: 'misplaced-tenant', tenant: 'acme' }),
    )
  })
})
