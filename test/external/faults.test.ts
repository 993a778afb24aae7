import { describe, expect, test } from 'vitest'
import { QuickError } from '../../src/index.js'
import { writeNamespace } from '../../src/namespace/namespace.js'
import { StoreError } from '../../src/store/store-error.js'
import { recorder, SOUND } from '../support/handlers.js'
import { down, job, once, openExternalWorld, setups } from './external-world.js'

describe.each(setups)('on $kind, with leasesItems $leasesItems', (setup) => {
  test('an enqueue that a collection has just missed keeps its pointer', async () => {
    const { world, clock, quick, acme, hooks, join } = await openExternalWorld(setup)
    const producer = await join()
    const { handler, payloads } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler], minInactive: '1s', leaseDuration: '100ms' })
    await acme.enqueue(job, 1)
    await world.advance(500)
    hooks.after = once('survey', () => producer.acme.enqueue(job, 2))
    await world.advance(2_000)
    expect(payloads()).toEqual([1, 2])
  })

  test('an enqueue that a visit has just missed does not wait while the pointer sleeps', async () => {
    const { world, clock, quick, acme, hooks, join } = await openExternalWorld(setup)
    const producer = await join()
    const { handler, payloads } = recorder(job, clock, 0)
    await acme.enqueue(job, 1, { delay: '30d' })
    await quick.consume({ handlers: [handler] })
    hooks.after = once('survey', () => producer.acme.enqueue(job, 2))
    await acme.enqueue(job, 3, { delay: '30d' })
    await world.advance(1_000)
    expect(payloads()).toEqual([2])
  })

  test.each([
    ['conflicts', () => new StoreError('conflict', 'staged')],
    ['has an unknown result', () => new QuickError('COMMIT_UNKNOWN', 'staged')],
  ])('items are handed back unharmed when their visit %s', async (_, fault) => {
    const { world, clock, quick, acme, link, hooks } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    let faults = 0
    hooks.after = once('ready', () => {
      link.beforeCommit = () => {
        link.beforeCommit = undefined
        faults++
        throw fault()
      }
    })
    await acme.enqueue(job, 1)
    await world.advance(1_000)
    expect([faults, runs.map(({ item }) => item.attempt)]).toEqual([1, [1]])
  })

  test('a visit that has handed items back lets the visit that its note brings go first', async () => {
    const { world, clock, quick, acme, link, hooks } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    let conflictedAt = Number.NaN
    hooks.after = once('ready', () => {
      link.beforeCommit = () => {
        link.beforeCommit = undefined
        conflictedAt = clock.now()
        throw new StoreError('conflict', 'staged')
      }
    })
    await acme.enqueue(job, 1)
    await world.until(() => runs.length === 1, 1_000)
    expect(runs[0].at - conflictedAt).toBeGreaterThanOrEqual(10)
  })

  test('an update whose answer is lost neither delays its item nor repeats it', async () => {
    const { world, clock, quick, acme, hooks } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock, 0)
    hooks.after = once('update', down)
    await quick.consume({ handlers: [handler] })
    await acme.enqueue(job, 1)
    await world.advance(1_000)
    expect([runs.length, (await acme.stats()).total]).toEqual([1, 0])
  })

  test('a store that is down holds up no other, is not hammered, and is served when it is back', async () => {
    const { world, clock, quick, acme, hooks } = await openExternalWorld(setup)
    const { handler, payloads } = recorder(job, clock, 0)
    await acme.enqueue(job, 1)
    let calls = 0
    hooks.before = () => ++calls && down()
    await quick.consume({ handlers: [handler] })
    await quick.tenant('plain').enqueue(job, 2)
    await world.settle()
    expect(payloads()).toEqual([2])
    await world.advance(10_000)
    expect(calls).toBeLessThan(40)
    await expect(acme.stats()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    hooks.before = () => new Promise(() => {})
    await expect(world.finish(acme.stats())).rejects.toThrow(/no answer within/)
    hooks.before = undefined
    await world.until(() => payloads().length === 2, 3_000)
  })

  test('an item whose consumers keep vanishing uses no attempt, and ends up dead', async () => {
    const { world, clock, acme, join } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock)
    const { id } = await acme.enqueue(job, 1)
    for (let lost = 1; lost <= 5; lost++) {
      const { quick, link, hooks } = await join()
      await quick.consume({ handlers: [handler], leaseDuration: '300ms' })
      await world.until(() => runs.length === lost, 6_000)
      link.isDown = true
      hooks.before = down
      await world.finish(quick.close({ timeout: 0 }))
    }
    await (await join()).quick.consume({ handlers: [handler] })
    await world.until(async () => (await acme.item(id))?.state === 'dead', 6_000)
    expect(runs.map(({ item }) => item.attempt)).toEqual([1, 1, 1, 1, 1])
    expect((await acme.item(id))?.errors).toMatchObject([{ name: 'LEASE_LOST' }])
  })

  test('a late outcome changes nothing once another consumer has the item', async () => {
    const { world, clock, quick, acme, link, hooks, join } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock)
    await quick.consume({
      handlers: [handler],
      leaseDuration: '300ms',
      abortGrace: '1h',
      concurrency: 1,
    })
    const { id } = await acme.enqueue(job, 1)
    await world.settle()
    link.isDown = true
    hooks.before = down
    await (await join()).quick.consume({ handlers: [handler] })
    await world.until(() => runs.length === 2, 6_000)
    link.isDown = false
    hooks.before = undefined
    const before = await acme.item(id)
    runs[0].finish()
    await world.advance(2_500)
    expect(await acme.item(id)).toEqual(before)
    expect([runs.length, runs[1].signal.aborted]).toEqual([2, false])
  })

  test('a failed pointer step removes its item, unless another enqueue may rely on it', async () => {
    const { world, orders, acme, link, hooks, database } = await openExternalWorld(setup)
    const enqueueCutOff = async (options?: object) => {
      hooks.after = once('insert', () => Object.assign(link, { isDown: true }))
      const error = await acme.enqueue(job, 1, options).catch((error) => error)
      link.isDown = false
      return [error.code, database.itemsOf('acme').length]
    }
    expect(await enqueueCutOff()).toEqual(['STORE_UNAVAILABLE', 0])
    expect(await enqueueCutOff({ id: 'a' })).toEqual(['COMMIT_UNKNOWN', 1])
    const { problems } = await world.finish(orders.verify())
    expect(problems).toMatchObject([{ kind: 'missing-pointer', tenant: 'acme' }])
    expect(await acme.enqueue(job, 1, { id: 'a' })).toEqual({ id: 'a', created: false })
    expect(await orders.verify()).toEqual(SOUND)
  })

  test('an enqueue that close() cuts short after its insert has an unknown result', async () => {
    const { world, quick, acme, hooks } = await openExternalWorld(setup)
    hooks.after = once('insert', () => new Promise(() => {}))
    const refusal = acme.enqueue(job, 1).catch((error) => error)
    await world.settle()
    await world.finish(quick.close({ timeout: 0 }))
    expect(await refusal).toMatchObject({ code: 'COMMIT_UNKNOWN' })
  })

  test('verify finds a pointer that sleeps past an item, and repair wakes it', async () => {
    const { world, clock, quick, orders, acme, link, hooks } = await openExternalWorld(setup)
    const { handler, payloads } = recorder(job, clock, 0)
    await acme.enqueue(job, 1, { delay: '30d' })
    hooks.after = once('insert', () => {
      link.isDown = true
      down()
    })
    await expect(acme.enqueue(job, 2)).rejects.toMatchObject({ code: 'COMMIT_UNKNOWN' })
    link.isDown = false
    await quick.consume({ handlers: [handler] })
    expect((await world.finish(orders.verify())).problems).toMatchObject([{ kind: 'late-pointer' }])
    await orders.repair()
    await world.advance(500)
    expect(payloads()).toEqual([2])
    expect(await orders.verify()).toEqual(SOUND)
  })

  test('an outbox entry outlasts a pointer step that fails', async () => {
    const { world, clock, quick, acme, link, database } = await openExternalWorld(setup)
    const { handler, runs } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    link.isDown = true
    const tx = database.begin()
    await acme.within(tx).enqueue(job, 1)
    tx.commit()
    await world.advance(500)
    expect(database.outbox).toHaveLength(1)
    link.isDown = false
    await world.until(() => runs.length === 1, 3_000)
  })

  test('an enqueue is refused once the directory has left, and stores nothing', async () => {
    const { world, acme, cluster, database, tamper } = await openExternalWorld(setup)
    await acme.pause()
    const directory = {
      holder: { id: 'other', name: 'west' },
      origin: cluster.id,
      epoch: 1,
      joining: false,
    }
    await tamper((tx) =>
      writeNamespace(tx, cluster.keys, {
        formatVersion: 2,
        clusterId: cluster.id,
        shards: 16,
        directory,
      }),
    )
    await world.advance(1_000)
    await expect(acme.enqueue(job, 1)).rejects.toMatchObject({
      code: 'WRONG_CLUSTER',
      message: expect.stringMatching(/Connect again/),
    })
    expect(database.items.size).toBe(0)
  })

  test('a consumer that lacks the store leaves its pointers alone', async () => {
    const { world, clock, acme, space, rowsIn } = await openExternalWorld(setup)
    await acme.enqueue(job, 1)
    const before = await rowsIn(space.space.range())
    const { handler } = recorder(job, clock, 0)
    await (await world.connect()).quick.consume({ handlers: [handler], minInactive: 0 })
    await world.advance(2_000)
    expect(await rowsIn(space.space.range())).toEqual(before)
  })

  test('an item runs although the answer to its insert, or to its retry, was lost', async () => {
    const { world, clock, quick, acme, hooks } = await openExternalWorld(setup)
    const { handler, payloads } = recorder(job, clock, 0)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    hooks.after = once('insert', down)
    await expect(acme.enqueue(job, 1)).rejects.toMatchObject({ code: 'COMMIT_UNKNOWN' })
    await world.advance(1_000)
    expect(payloads()).toEqual([1])
    const { id } = await acme.enqueue(job, 2, { delay: '1h' })
    await world.advance(1_000)
    hooks.after = once('update', down)
    await expect(acme.retry(id)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' })
    await world.advance(1_000)
    expect(payloads()).toEqual([1, 2])
  })

  test('an enqueue can be repeated with the same ids under a maxBacklog', async () => {
    const { acme, hooks } = await openExternalWorld(setup)
    await acme.configure({ maxBacklog: 3 })
    const enqueue = (...ids: string[]) =>
      acme.enqueueMany(
        job,
        ids.map((id) => ({ payload: 0, id })),
      )
    hooks.after = once('insert', down)
    await expect(enqueue('a', 'b')).rejects.toMatchObject({ code: 'COMMIT_UNKNOWN' })
    expect((await enqueue('c', 'a', 'b')).map(({ created }) => created)).toEqual([
      true,
      false,
      false,
    ])
    await expect(enqueue('a', 'd')).rejects.toMatchObject({ code: 'BACKLOG_FULL' })
    await acme.configure({ maxBacklog: 1 })
    expect(await enqueue('a')).toEqual([{ id: 'a', created: false }])
  })
})
