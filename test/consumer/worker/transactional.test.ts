import { describe, expect, test } from 'vitest'
import { sleep } from '../../../src/base/clock.js'
import { defineJob, type Tenant, type TenantTransaction } from '../../../src/index.js'
import { StoreError } from '../../../src/store/store-error.js'
import { fill, recorder, SOUND } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const credit = defineJob<number>('credit', { timeout: '5s' })
const add = async (tx: TenantTransaction, amount: number) =>
  tx.data.set(['balance'], ((await tx.data.get<number>(['balance'])) ?? 0) + amount)
const balanceOf = (tenant: Tenant) => tenant.transact((tx) => tx.data.get(['balance']))

describe.each(storeKinds)('a transactional handler on %s', (kind) => {
  test('has its effect once for each item, however they contend', async () => {
    const { world, quick, acme } = await openWorld(kind)
    await fill(acme, credit, 30)
    const handlers = [credit.transactionalHandler((amount, tx) => add(tx, amount))]
    await quick.consume({ handlers, concurrency: 8 })
    await (await world.connect()).quick.consume({ handlers, concurrency: 8 })
    await world.until(async () => (await acme.stats()).total === 0)
    expect(await balanceOf(acme)).toBe(435)
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('is not started by an attempt whose own reads go on to fail', async () => {
    const { world, quick, acme, cluster } = await openWorld(kind)
    await acme.enqueue(credit, 5)
    let runs = 0
    const { settings } = cluster
    const exact = settings.exact.bind(settings)
    quick.on('started', () => {
      settings.exact = async (tx) => {
        settings.exact = exact
        for (const _ of [1, 2, 3]) await tx.get(cluster.keys.record)
        await new Promise(setImmediate)
        throw new StoreError('conflict', 'staged')
      }
    })
    await quick.consume({ handlers: [credit.transactionalHandler(() => void runs++)] })
    await world.until(async () => (await acme.stats()).total === 0)
    expect(runs).toBe(1)
  })

  test('loses its writes and its enqueues when it throws, and keeps them when it returns', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const followUp = defineJob<number>('follow-up')
    const followUps = recorder(followUp, clock, 0)
    const handler = credit.transactionalHandler(async (amount, tx, { item }) => {
      await add(tx, amount)
      await tx.enqueue(followUp, item.attempt)
      if (item.attempt === 1) throw new Error('later')
    })
    await acme.enqueue(credit, 5)
    await quick.consume({ handlers: [handler, followUps.handler] })
    await world.advance(1_000)
    expect([await balanceOf(acme), followUps.payloads()]).toEqual([5, [2]])
  })

  test('is not run again because its lease was renewed meanwhile', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    let runs = 0
    const handler = credit.transactionalHandler(async (amount, tx) => {
      runs++
      await add(tx, amount)
      await sleep(clock, 250)
    })
    await acme.enqueue(credit, 5)
    await quick.consume({ handlers: [handler], leaseDuration: 100 })
    await world.advance(1_000)
    expect([runs, await balanceOf(acme)]).toEqual([1, 5])
  })

  test('uses no attempt when the store is lost at its commit', async () => {
    const { world, quick, link, acme } = await openWorld(kind)
    const once = defineJob<number>('once', { retry: { maxAttempts: 1 } })
    let runs = 0
    const handler = once.transactionalHandler(async (amount, tx) => {
      await add(tx, amount)
      link.isDown = runs++ === 0
    })
    await acme.enqueue(once, 5)
    await quick.consume({ handlers: [handler] })
    await world.advance(100)
    link.isDown = false
    await world.until(async () => (await acme.stats()).total === 0)
    expect([await balanceOf(acme), (await acme.stats()).dead]).toEqual([5, 0])
  })

  test('commits nothing once its item is cancelled', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const handler = credit.transactionalHandler(async (amount, tx) => {
      await add(tx, amount)
      await sleep(clock, 100)
    })
    const { id } = await acme.enqueue(credit, 5)
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(await acme.cancel(id)).toBe(true)
    await world.advance(1_000)
    expect(await balanceOf(acme)).toBeUndefined()
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('commits nothing when it returns after its timeout', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const hasty = defineJob<number>('hasty', { timeout: 100, retry: { maxAttempts: 1 } })
    const handler = hasty.transactionalHandler(async (amount, tx) => {
      await add(tx, amount)
      await sleep(clock, 200)
    })
    await acme.enqueue(hasty, 5)
    await quick.consume({ handlers: [handler] })
    await world.advance(300)
    expect(await balanceOf(acme)).toBeUndefined()
    expect(await acme.stats()).toMatchObject({ total: 0, dead: 1 })
  })
})
