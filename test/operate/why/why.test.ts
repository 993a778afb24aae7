import { describe, expect, test } from 'vitest'
import { defineJob, type ExplanationReason, PermanentError } from '../../../src/index.js'
import { recorder } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { entries, LEASE, mail, sms } from '../../zone/jobs-zone.js'
import { openOperated } from '../support.js'

const because = (reason: ExplanationReason, text = '') => ({
  reason,
  message: expect.stringContaining(text),
})

describe.each(storeKinds)('why on %s', (kind) => {
  test('names each pause, and then the missing consumer or handler', async () => {
    const { quick, acme, clock, world } = await openOperated(kind)
    expect(await acme.why()).toMatchObject(because('empty'))
    const { id } = await acme.enqueue(mail, 0)
    await acme.enqueue(sms, 0, { delay: '5h' })
    await Promise.all([acme.pause(), acme.pause(mail), quick.pause(mail)])
    for (const [reason, mend] of [
      ['tenant-paused', () => acme.resume()],
      ['type-paused', () => acme.resume(mail)],
      ['type-paused-everywhere', () => quick.resume(mail)],
      ['no-consumer', () => quick.consume({ handlers: [recorder(sms, clock).handler] })],
      ['no-handler', () => {}],
    ] as const) {
      expect([await acme.why(), await acme.why(id)]).toMatchObject([
        { reason, types: { sms: because('delayed', '5h') } },
        { reason },
      ])
      await mend()
      await world.settle()
    }
  })

  test.each([
    [{ concurrency: 1 }, because('concurrency-limit', 'of 1.')],
    [{ types: { mail: { concurrency: 1 } } }, because('concurrency-limit', "of 1 for 'mail'")],
    [{ rateLimit: { max: 1, per: '1m' } }, because('rate-limit', '1/1m.')],
    [
      { types: { mail: { rateLimit: { max: 1, per: '90s' } } } },
      because('rate-limit', "1/90s for 'mail'"),
    ],
    [{}, because('workers-busy', '2 of the 2 workers')],
  ] as const)('names the limit under %j', async (settings, expected) => {
    const { quick, acme, clock, world } = await openOperated(kind)
    await acme.configure(settings)
    await acme.enqueueMany(mail, entries(20))
    await quick.consume({
      handlers: [recorder(mail, clock).handler],
      concurrency: 2,
      reserveFrac: 0,
    })
    await world.advance(1_100)
    expect(await acme.why()).toMatchObject(expected)
  })

  test('names a limit in each consumer, and a pointer that is backing off or lost', async () => {
    const {
      quick,
      acme,
      clock,
      world,
      tamper,
      cluster: { topLevel },
    } = await openOperated(kind)
    await quick.configure({ types: { mail: { concurrency: 1 } } })
    await acme.enqueueMany(mail, entries(20))
    await quick.consume({ handlers: [recorder(mail, clock).handler] })
    await world.advance(1_100)
    expect(await acme.why()).toMatchObject(because('consumer-limit', '1 at once'))
    await tamper(async (tx) => {
      const old = await topLevel.readPointer(tx, 'acme')
      topLevel.requeuePointer(tx, 'acme', old, {
        ...old,
        errorCount: 3,
        turns: [{ type: 'mail', vestsAt: clock.now() + 4_000 }],
      })
    })
    expect(await acme.why()).toMatchObject(
      because('pointer-backoff', '3 visits to the tenant failed in a row, and the next is in 4s'),
    )
    await tamper((tx) => tx.clear(topLevel.keys.pointer('acme')))
    expect(await acme.why()).toMatchObject(because('no-pointer'))
  })

  test('says who holds an item, what blocks it, and how it ended', async () => {
    const { quick, acme, clock, world } = await openOperated(kind)
    const kept = defineJob('kept', { keep: '1h', retry: { backoff: { initial: '1h' } } })
    const { handler, runs } = recorder(kept, clock)
    await acme.enqueueMany(
      kept,
      ['a', 'b', 'c'].map((id) => ({ payload: 0, id, orderKey: 'k' })),
    )
    await quick.consume({ handlers: [handler] })
    await world.settle()
    const held = because('leased', `pid ${process.pid}`)
    expect([await acme.why(), await acme.why('a'), await acme.why('b')]).toMatchObject([
      held,
      held,
      because('blocked', "behind item 'a'"),
    ])
    for (const [index, error] of [
      undefined,
      new PermanentError('never'),
      new Error('later'),
    ].entries()) {
      await world.until(() => runs[index])
      error ? runs[index].fail(error) : runs[index].finish()
    }
    await world.advance(100)
    expect(await Promise.all(['a', 'b', 'c', 'd'].map((id) => acme.why(id)))).toMatchObject([
      because('ended', 'completed'),
      because('dead', 'never'),
      because('delayed', 'backing off after 1 failed attempt'),
      because('not-found'),
    ])
  })

  test('tells of a deadline or a pause that lies ahead of a delayed item', async () => {
    const { acme } = await openOperated(kind)
    const doomed = await acme.enqueue(mail, 0, { delay: '1h', expiresIn: '1m' })
    const timely = await acme.enqueue(sms, 0, { delay: '1m', expiresIn: '5h' })
    await acme.pause(sms)
    expect([await acme.why(doomed.id), await acme.why(timely.id)]).toMatchObject([
      because('delayed', 'before it can run.'),
      because('delayed', "expires in 5h, unless it has started. The job type 'sms' is paused"),
    ])
  })

  test('names the schedule that is next, overdue or paused', async () => {
    const { acme, clock } = await openOperated(kind)
    await acme.schedules.declare('daily', mail, 0, { every: '1d' })
    await acme.schedules.declare('often', mail, 0, { every: '5h' })
    expect(await acme.why()).toMatchObject(because('empty', "'often' is next due in 5h."))
    clock.jump(5 * 3_600_000 + 3_000)
    expect(await acme.why()).toMatchObject(because('empty', "'often' came due 3s ago"))
    await acme.schedules.pause('daily')
    await acme.enqueue(sms, 0)
    expect(await acme.why()).toMatchObject(because('no-consumer', "Schedule 'daily' is paused."))
  })

  test('says when a lease has run out, and when only dead items are left', async () => {
    const { acme, clock, lease, reclaim, kill } = await openOperated(kind)
    await acme.enqueue(mail, 0)
    await lease(1)
    clock.jump(LEASE + 3_000)
    expect(await acme.why()).toMatchObject(because('lease-expired', 'ran out 3s ago'))
    await reclaim()
    await kill(1)
    expect(await acme.why()).toMatchObject(because('dead', '1 dead item'))
  })
})
