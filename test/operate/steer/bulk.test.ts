import { describe, expect, test } from 'vitest'
import { defineJob, waitFor } from '../../../src/index.js'
import { recorder, SOUND } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { entries, GARBAGE, mail, sms } from '../../zone/jobs-zone.js'
import { openOperated } from '../support.js'

describe.each(storeKinds)('purges and retries on %s', (kind) => {
  test('a purge removes what its dry run counted, by state and type, and leaves no key behind', async () => {
    const { quick, acme, kill, lease, rowsIn, keysOf } = await openOperated(kind)
    await acme.enqueueMany(mail, entries(9))
    await kill(2)
    await lease(3)
    await acme.enqueue(sms, 'x'.repeat(20_000), { id: 'large' })
    await acme.enqueueMany(sms, [
      ...entries(5, { delay: '1h' }),
      ...entries(3, { orderKey: 'k' }),
      { payload: 0, unique: 'u', expiresIn: '1h' },
    ])
    for (const [options, count] of [
      [{ state: 'dead', type: sms }, 0],
      [{ state: 'ready', type: mail }, 4],
      [{ state: 'delayed' }, 5],
      [{}, 7],
      [{ state: 'leased' }, 3],
    ] as const) {
      expect([
        await acme.purge({ ...options, dryRun: true }),
        await acme.purge(options),
      ]).toMatchObject([{ count }, { count }])
      expect(await quick.verify()).toEqual(SOUND)
    }
    expect(await rowsIn(keysOf('acme').space.range())).toEqual([])
  })

  test('a purge of items that all use a feature leaves no count behind', async () => {
    const { acme, rowsIn, keysOf } = await openOperated(kind)
    await acme.enqueue(mail, 0, { orderKey: 'k' })
    await acme.purge()
    expect(await rowsIn(keysOf('acme').space.range())).toEqual([])
  })

  test('the features hear of a purge', async () => {
    const { acme } = await openOperated(kind)
    const kept = defineJob('kept', { keep: '1h' })
    const { id } = await acme.enqueue(kept, 0, { orderKey: 'k' })
    await acme.enqueue(mail, 'next', { orderKey: 'k' })
    await acme.purge({ type: kept })
    expect([await acme.result(id), await acme.peek()]).toMatchObject([
      { status: 'cancelled' },
      [{ state: 'ready' }],
    ])
  })

  test('a purge can be stopped and resumed, and spares what producers add meanwhile', async () => {
    const { quick, acme, link, clock, world } = await openOperated(kind)
    await acme.enqueueMany(mail, entries(2_100, { delay: '1h' }))
    const stop = new AbortController()
    await expect(
      acme.purge({ signal: stop.signal, onProgress: () => stop.abort('enough') }),
    ).rejects.toBe('enough')
    const producer = (await world.connect()).quick.tenant('acme')
    let added = 0
    link.beforeCommit = () => {
      clock.jump(1)
      added += 2
      return producer.enqueueMany(mail, [
        { payload: 'new', delay: '2h' },
        { payload: 'new', delay: '1m' },
      ])
    }
    expect((await acme.purge()).count).toBe(1_100)
    expect([(await acme.stats()).total, await quick.verify()]).toEqual([added, SOUND])
  })

  test('a purge spares an item that lands among those it clears, and one that is leased first', async () => {
    const { quick, acme, race, lease, clock } = await openOperated(kind)
    await acme.enqueueMany(mail, [
      { payload: 0, delay: '1h' },
      { payload: 0, delay: '3h' },
      ...entries(2),
    ])
    clock.jump(1)
    const asOf = new Date(clock.now() - 1)
    const racing = acme.purge({ state: 'delayed', asOf })
    race(() => acme.enqueue(mail, 'between', { delay: '2h' }))
    expect((await racing).count).toBe(2)
    race(() => lease(1))
    expect((await acme.purge({ state: 'ready' })).count).toBe(1)
    expect([await acme.peek(), await quick.verify()]).toMatchObject([
      [{ state: 'leased' }, { payload: 'between' }],
      SOUND,
    ])
  })

  test('a purge gets past a front that consumers keep taking from', async () => {
    const { acme, link, lease } = await openOperated(kind)
    await acme.enqueueMany(mail, entries(1_200))
    const counts = []
    const rival = async () => {
      link.beforeCommit = undefined
      await lease(1)
      if (counts.length === 0) link.beforeCommit = rival
    }
    link.beforeCommit = rival
    await acme.purge({ state: 'ready', onProgress: ({ count }) => counts.push(count) })
    const { waiting, leased } = await acme.stats()
    expect([waiting, leased + counts.at(-1)]).toEqual([0, 1_200])
    expect(leased).toBeLessThan(10)
  })

  test('dead items are retried by type, and one that cannot be decoded is skipped but can be purged', async () => {
    const { quick, acme, kill, tamper, keys, world, clock } = await openOperated(kind)
    await acme.enqueueMany(mail, [...entries(3), { payload: 0, id: 'broken' }])
    await acme.enqueueMany(sms, entries(2))
    await kill(6)
    await tamper((tx) => tx.set(keys.dead('broken'), GARBAGE))
    expect(await acme.retryAll({ dryRun: true })).toEqual({ count: 5, skipped: 1 })
    expect([await acme.retryAll({ type: sms }), await acme.retryAll()]).toMatchObject([
      { count: 2 },
      { count: 3 },
    ])
    expect([(await acme.purge({ state: 'dead' })).count, await quick.verify()]).toEqual([1, SOUND])
    const mails = recorder(mail, clock, 0)
    await quick.consume({ handlers: [mails.handler] })
    await world.until(() => mails.runs.length === 3)
  })

  test('a delayed item is run now, but none jumps its line or stops waiting for its signal', async () => {
    const { quick, acme, world, clock } = await openOperated(kind)
    const mails = recorder(mail, clock)
    const [first, second] = await acme.enqueueMany(mail, entries(2, { orderKey: 'k', delay: '1h' }))
    const plain = await acme.enqueue(mail, 'plain', { delay: '1d' })
    const waiter = await acme.enqueue(sms, 0)
    await quick.consume({
      handlers: [mails.handler, sms.handler(() => waitFor('go', { timeout: '1h' }))],
    })
    await world.advance(100)
    expect([
      await acme.retry(second.id),
      await acme.retry(waiter.id),
      await acme.retry(plain.id),
    ]).toEqual([false, false, true])
    expect(await acme.retryAll({ state: 'delayed' })).toEqual({ count: 1, skipped: 1 })
    await world.advance(100)
    expect(mails.runs.map(({ item }) => item.id)).toEqual([plain.id, first.id])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a purge or retry of delayed items leaves those that became ready after the count', async () => {
    const { clock, acme } = await openOperated(kind)
    await acme.enqueue(mail, 0, { delay: '1h' })
    await acme.enqueue(mail, 1, { delay: '1s', id: 'vested' })
    await acme.enqueueMany(
      mail,
      ['first', 'second'].map((id) => ({ payload: 0, orderKey: 'k', id })),
    )
    const asOf = new Date(clock.now())
    clock.jump(1_000)
    await acme.cancel('first')
    expect(await acme.retryAll({ state: 'delayed', asOf, dryRun: true })).toEqual({
      count: 1,
      skipped: 0,
    })
    expect((await acme.purge({ state: 'delayed', asOf })).count).toBe(1)
    expect((await acme.peek()).map(({ id }) => id).sort()).toEqual(['second', 'vested'])
    expect((await acme.purge({ asOf })).count).toBe(2)
  })

  test('a purge leaves the items that were running at the count, and have failed since', async () => {
    const { world, clock, quick, acme } = await openOperated(kind)
    const flaky = defineJob<number>('flaky', { retry: { backoff: { initial: '1h', max: '1h' } } })
    const { id } = await acme.enqueue(flaky, 0, { delay: '1d' })
    await acme.enqueueMany(flaky, entries(3))
    const failLater = () =>
      new Promise((_, reject) => clock.after(1_500, () => reject(new Error('later'))))
    await quick.consume({ handlers: [flaky.handler(failLater)] })
    await world.advance(1_000)
    const asOf = new Date(clock.now())
    await world.advance(1_000)
    expect([(await acme.purge({ asOf })).count, await acme.item(id)]).toEqual([1, undefined])
    expect(await acme.stats()).toMatchObject({ waiting: 3 })
  })

  test('a purge or retry changes no more items than its limit', async () => {
    const { acme, kill, lease } = await openOperated(kind)
    await acme.enqueueMany(mail, entries(6))
    await kill(3)
    await lease(3)
    await acme.purge({ state: 'leased', limit: 2 })
    await acme.retryAll({ limit: 1 })
    expect(await acme.stats()).toMatchObject({ waiting: 1, leased: 1, dead: 2 })
  })
})
