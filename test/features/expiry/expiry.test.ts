import { describe, expect, test } from 'vitest'
import { readExpired } from '../../../src/features/expiry/keys.js'
import { fill } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { job, openFeatureWorld } from '../support.js'

const expiredOf = async (tenant) => (await tenant.read(readExpired)).get('job') ?? 0

describe.each(storeKinds)('expiry on %s', (kind) => {
  test('removes and counts items at their deadline, whatever holds them back', async () => {
    const { world, acme, consume, runs, expectSound } = await openFeatureWorld(kind, 0)
    await acme.pause()
    await fill(acme, job, 250, { expiresIn: '5s' })
    await expectSound()
    await consume()
    await world.advance(4_999)
    expect((await acme.stats()).total).toBe(250)
    await world.advance(1)
    await acme.resume()
    await world.settle()
    expect([runs.length, (await acme.stats()).total, await expiredOf(acme)]).toEqual([0, 0, 250])
    await expectSound()
  })

  test('never runs an item whose deadline passed before a consumer came', async () => {
    const { clock, acme, consume, payloads } = await openFeatureWorld(kind, 0)
    await fill(acme, job, 450, { expiresAt: new Date(clock.now() + 10) })
    await acme.enqueue(job, 'in time', { expiresIn: 11 })
    clock.jump(10)
    await consume()
    expect([payloads(), await expiredOf(acme)]).toEqual([['in time'], 450])
  })

  test('leaves alone an item that has started, and leaves no alarm after one that completes', async () => {
    const { world, acme, consume, end, payloads, expectNothingLeft } = await openFeatureWorld(kind)
    await acme.enqueue(job, 'retried', { expiresIn: 500 })
    await consume()
    await end(new Error('later'))
    await world.advance(1_000)
    await end()
    await acme.enqueue(job, 'quick', { expiresIn: '1d' })
    await world.settle()
    await end()
    expect(payloads()).toEqual(['retried', 'retried', 'quick'])
    await expectNothingLeft()
  })
})
