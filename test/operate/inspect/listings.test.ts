import { describe, expect, test } from 'vitest'
import type { PeekOptions, TenantsOptions } from '../../../src/index.js'
import { defineJob } from '../../../src/index.js'
import { COUNT_CAP } from '../../../src/operate/inspect/detailed-stats.js'
import { encodeFence } from '../../../src/tenant/fence.js'
import { invalid, refusal } from '../../base/refusal.js'
import { recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { entries, mail, sms } from '../../zone/jobs-zone.js'
import { collect, openOperated, openTwoClusters } from '../support.js'

const namesIn = async (quick, options?: TenantsOptions) =>
  (await collect(quick.tenants(options))).map(({ tenant }) => tenant)

describe.each(storeKinds)('listings on %s', (kind) => {
  test('tenants are paged by name and prefix, or ranked by backlog, lag or dead items', async () => {
    const { quick, acme, clock, kill } = await openOperated(kind)
    await quick.tenant('b').enqueue(mail, 0, { priority: 9 })
    clock.jump(5_000)
    await quick.tenant('b').enqueueMany(mail, entries(6))
    await quick.tenant('ac').enqueueMany(mail, entries(40, { delay: '1h' }))
    await acme.enqueueMany(mail, entries(3))
    await Promise.all([kill(2), acme.pause()])
    expect(await namesIn(quick, { prefix: 'ac' })).toEqual(['ac', 'acme'])
    expect(await namesIn(quick, { after: 'ac', limit: 1 })).toEqual(['acme'])
    expect(await namesIn(quick, { prefix: 'a', after: 'b' })).toEqual([])
    expect(await namesIn(quick, { sortBy: 'backlog' })).toEqual(['ac', 'b', 'acme'])
    expect(await collect(quick.tenants({ sortBy: 'lag', limit: 1 }))).toMatchObject([
      { tenant: 'b', lag: 5_000 },
    ])
    expect(await collect(quick.tenants({ sortBy: 'dead', limit: 1 }))).toMatchObject([
      { tenant: 'acme', dead: 2, paused: true },
    ])
    await expect(namesIn(quick, { sortBy: 'lag', after: 'a' })).rejects.toEqual(
      invalid('options.after'),
    )
  })

  test('a tenant that has gone away, or has only a fence, is not listed, wherever a page ends', async () => {
    const { quick, tamper, keysOf } = await openOperated(kind)
    const names = upTo(150).map((index) => `t${100 + index}`)
    await tamper((tx) => {
      for (const [index, name] of names.entries()) {
        const keys = keysOf(name)
        tx.set(
          keys.fence,
          encodeFence(
            index % 5 === 0 ? { state: 'away', peer: { id: 'w', name: 'w' } } : { state: 'here' },
          ),
        )
        if (index % 5 !== 1) tx.set(keys.data.key('a'), Buffer.from('1'))
      }
    })
    for (const skipped of upTo(5))
      expect(await namesIn(quick, { after: names[skipped] })).toEqual(
        names.filter((_, index) => index > skipped && index % 5 > 1),
      )
  })

  test('tenants of several clusters are merged by name, and a cluster that is down is named', async () => {
    const { quick, west } = await openTwoClusters(kind)
    const names = ['@local.x', '@local:west', 'aw', 'b', 'cw', '\uff5ew', '😀']
    for (const name of names) await quick.tenant(name).enqueue(mail, 0)
    expect(await namesIn(quick)).toEqual(names)
    expect(await collect(quick.tenants({ prefix: '@local:' }))).toMatchObject([
      { cluster: 'west', total: 1 },
    ])
    expect([(await quick.stats()).total, (await quick.verify()).ok]).toEqual([7, true])
    west.isDown = true
    await expect(namesIn(quick)).rejects.toEqual(refusal('STORE_UNAVAILABLE', "Cluster 'west'"))
    expect(await quick.overview()).toMatchObject({
      backlog: 3,
      unreachable: ['west'],
      isSampled: true,
    })
  })

  test('a closed tenant answers at once, and is no damage until its mover falls silent', async () => {
    const { quick, acme, close, clock } = await openOperated(kind)
    await acme.enqueue(mail, 0)
    await close('acme')
    const transfer = { kind: 'move', peer: 'west', isInterrupted: false }
    expect(await acme.stats()).toMatchObject({ total: 1, transfer })
    expect(await collect(quick.tenants())).toMatchObject([{ transfer }])
    expect(await acme.why('any')).toMatchObject({
      reason: 'moving',
      message: expect.stringContaining("moved to cluster 'west'"),
    })
    expect((await quick.verify({ repair: true })).problems).toEqual([])
    clock.jump(5_000)
    expect((await quick.verify()).problems).toMatchObject([{ kind: 'interrupted-move' }])
  })

  test('detailed stats tell the states apart, and count what has expired', async () => {
    const { quick, acme, world, clock } = await openOperated(kind)
    await acme.enqueueMany(mail, [...entries(3, { orderKey: 'k' }), ...entries(4, { delay: '1h' })])
    await acme.enqueue(sms, 0, { expiresIn: 10 })
    await quick.consume({ handlers: [recorder(defineJob('other'), clock).handler] })
    await world.advance(2_000)
    const mails = { total: 7, ready: 1, delayed: 4, blocked: 2, capped: [], lag: 2_000 }
    const all = { ...mails, expired: 1, types: { mail: mails, sms: { total: 0, expired: 1 } } }
    expect([await acme.stats({ detail: true }), await quick.stats({ detail: true })]).toMatchObject(
      [all, all],
    )
    expect((await acme.stats()).expired).toBe(1)
  })

  test('one large state is still exact, and two are marked as capped', async () => {
    const { acme } = await openOperated(kind)
    // The cap is shared among the types.
    await Promise.all(upTo(99).map((index) => acme.enqueue(defineJob(`t${index}`), 0)))
    const cap = COUNT_CAP / 100
    await acme.enqueueMany(mail, [...entries(cap + 5, { delay: '1h' }), ...entries(cap)])
    expect((await acme.stats({ detail: true })).types.mail).toMatchObject({
      ready: cap,
      delayed: cap + 5,
      capped: [],
    })
    await acme.enqueue(mail, 0)
    expect(await acme.stats({ detail: true })).toMatchObject({
      delayed: cap,
      capped: ['delayed', 'ready'],
    })
  })

  test('pages of a peek join up across states, types and priorities, even if the last item has gone', async () => {
    const { acme, kill, lease } = await openOperated(kind)
    for (const options of [
      {},
      { priority: 1 },
      { priority: -1 },
      { delay: '1h' },
      { orderKey: 'k' },
    ])
      for (const job of [mail, sms]) await acme.enqueueMany(job, entries(2, options))
    await kill(4)
    await lease(3)
    const paged = async (options: PeekOptions) => {
      const page = await acme.peek(options)
      return page.length === 0
        ? []
        : [...page, ...(await paged({ ...options, after: page.at(-1).cursor }))]
    }
    const all = await acme.peek()
    expect([all.length, await paged({ limit: 3 })]).toEqual([20, all])
    expect(await paged({ limit: 1, type: sms })).toEqual(all.filter(({ type }) => type === 'sms'))
    await acme.cancel(all[5].id)
    expect(await acme.peek({ after: all[5].cursor })).toEqual(all.slice(6))
    await expect(acme.peek({ after: all[0].id })).rejects.toEqual(invalid('the cursor of an item'))
  })

  test('pointers are listed by name, or with the longest due first', async () => {
    const { quick, acme, clock } = await openOperated(kind)
    await quick.tenant('old').enqueue(mail, 0)
    const dueAt = new Date(clock.now())
    clock.jump(1_000)
    await quick.tenant('late').enqueue(mail, 0, { delay: '1h' })
    await acme.enqueue(sms, 0, { delay: '2h' })
    await acme.enqueue(sms, 0)
    expect(await collect(quick.pointers({ sortBy: 'due' }))).toMatchObject([
      { tenant: 'old', dueAt, turns: [{ type: 'mail', dueAt }], hasNote: false },
      { tenant: 'acme', hasNote: true },
      { tenant: 'late' },
    ])
    expect(await collect(quick.pointers({ limit: 2 }))).toMatchObject([
      { tenant: 'acme' },
      { tenant: 'late' },
    ])
    expect(await collect(quick.pointers({ prefix: 'o' }))).toMatchObject([{ tenant: 'old' }])
  })
})
