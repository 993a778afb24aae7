import { createRequire } from 'node:module'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { FlowKeys } from '../../../src/features/flow/keys.js'
import { defineJob } from '../../../src/index.js'
import { clusterFile, hasFoundationDb, storeKinds } from '../../support/stores.js'
import { node, openFlows, step } from './support.js'

const diamond = {
  a: node('a'),
  b: { ...node('b'), after: ['a'] },
  c: { ...node('c'), after: ['a'] },
  d: { ...node('d'), after: ['c', 'b'] },
} as const

describe.each(storeKinds)('a flow on %s', (kind) => {
  test('runs each node after its parents, with their results, and leaves no key', async () => {
    const { world, quick, acme, ran, handler, expectSound, expectEnded } = await openFlows(kind)
    const { ids } = await acme.enqueueFlow(diamond)
    expect(await acme.item(ids.d)).toMatchObject({
      state: 'blocked',
      features: { flow: { id: expect.any(String), node: 'd', parents: 2, unfinished: 2 } },
      obstacle: 'it waits for 2 of its 2 parents in a flow',
    })
    await expectSound()
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect([...ran.keys()]).toEqual(['a', 'b', 'c', 'd'])
    expect(ran.get('d')).toEqual([
      { name: 'c', id: ids.c, status: 'completed', value: 'C' },
      { name: 'b', id: ids.b, status: 'completed', value: 'B' },
    ])
    await expectEnded()
  })

  test('names the same items when it is enqueued again under an id', async () => {
    const { acme } = await openFlows(kind)
    const nodes = { ...diamond, a: { ...diamond.a, id: 'once' } }
    const [first, second] = [await acme.enqueueFlow(nodes), await acme.enqueueFlow(nodes)]
    expect([first.created, second, first.ids.b]).toEqual([
      true,
      { ...first, created: false },
      'once/b',
    ])
  })

  test('is stored whole or not at all', async () => {
    const { acme, flowRows } = await openFlows(kind)
    const abandoned = acme.transact(async (tx) => {
      await tx.enqueueFlow(diamond)
      throw new Error('no')
    })
    await expect(abandoned).rejects.toThrow('no')
    await acme.enqueue(step, 'first', { id: 'taken' })
    const again = await acme.enqueueFlow({ ...diamond, e: { ...node('e'), id: 'taken' } })
    expect(again.created).toBe(false)
    await acme.configure({ maxBacklog: 3 })
    await acme.transact(async (tx) => {
      await expect(tx.enqueueFlow(diamond)).rejects.toMatchObject({ code: 'BACKLOG_FULL' })
    })
    expect([(await acme.stats()).total, await flowRows()]).toEqual([1, []])
  })

  test("keeps a dependant's delay", async () => {
    const { world, quick, acme, ran, handler } = await openFlows(kind)
    await acme.enqueueFlow({ a: node('a'), b: { ...node('b'), after: ['a'], delay: '3s' } })
    await quick.consume({ handlers: [handler] })
    expect(await world.until(() => ran.has('b'))).toBe(3_000)
  })

  test('waits while a parent is dead, and goes on when that is retried', async () => {
    const { world, quick, acme, ran, failing, handler, expectSound, expectEnded } =
      await openFlows(kind)
    failing.add('b')
    const { ids } = await acme.enqueueFlow({
      ...diamond,
      report: { ...node('report'), after: ['b'], always: true },
      both: { ...node('both'), after: ['b', 'late'], always: true },
      late: { ...node('late'), delay: '2s' },
    })
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect(ran.get('report')).toMatchObject([{ status: 'dead', error: 'b broke' }])
    expect((await acme.item(ids.d))?.obstacle).toMatch(new RegExp(`parent .${ids.b}. is dead`))
    await expectSound()

    failing.clear()
    await acme.retry(ids.b)
    await world.settle()
    expect(ran.get('b')).toMatchObject([{ value: 'A' }])
    expect([ran.has('d'), ran.has('both')]).toEqual([true, false])
    await world.advance(2_000)
    expect(ran.get('both')).toMatchObject([{ value: 'B' }, { value: 'LATE' }])
    await expectEnded()
  })

  test.for(['cancelled', 'expired', 'discarded', 'purged'])(
    'cancels all that depends on a parent which is %s, but for a node that always runs',
    async (how) => {
      const { world, quick, acme, ran, failing, handler, expectEnded } = await openFlows(kind)
      const fragile = defineJob<string>('fragile', { retry: { maxAttempts: 1, discard: true } })
      failing.add('a')
      const { ids } = await acme.enqueueFlow({
        ...diamond,
        a: {
          job: how === 'discarded' ? fragile : step,
          payload: 'a',
          delay: 500,
          expiresIn: how === 'expired' ? 100 : undefined,
        },
        tidy: { ...node('tidy'), after: ['a', 'd'], always: true },
      })
      if (how === 'cancelled') await acme.cancel(ids.a)
      await quick.consume({ handlers: [handler, fragile.handler(() => Promise.reject('no'))] })
      await world.advance(500)
      if (how === 'purged') expect(await acme.cancel(ids.a)).toBe(true)
      await world.settle()
      expect([...ran.keys()]).toEqual(['tidy'])
      expect(ran.get('tidy')?.map(({ status }) => status)).toEqual([
        how === 'purged' ? 'cancelled' : how,
        'cancelled',
      ])
      await expectEnded()
    },
  )

  test('leaves the parents of a cancelled dependant to run', async () => {
    const { world, quick, acme, ran, handler, expectSound, expectEnded } = await openFlows(kind)
    const { ids } = await acme.enqueueFlow(diamond)
    await acme.cancel(ids.b)
    await expectSound()
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect([...ran.keys()]).toEqual(['a', 'c'])
    await expectEnded()
  })

  test.for(['released', 'cancelled'])(
    'has more dependants %s than one visit takes',
    async (how) => {
      const { world, quick, acme, ran, handler, expectEnded } = await openFlows(kind)
      const wide = Array.from({ length: 320 }, (_, n) => [n, { ...node(`${n}`), after: ['root'] }])
      await acme.enqueueFlow({ root: { ...node('root'), id: 'root' }, ...Object.fromEntries(wide) })
      if (how === 'cancelled') await acme.cancel('root')
      await quick.consume({ handlers: [handler] })
      await world.settle()
      expect(ran.size).toBe(how === 'released' ? 321 : 0)
      await expectEnded()
    },
  )

  test('has its missing and its orphaned keys found by verify()', async () => {
    const { quick, acme, tamper, keysOf } = await openFlows(kind)
    const keys = new FlowKeys(keysOf('acme'))
    const problems = async () => (await quick.verify()).problems.map(({ message }) => message)
    const { ids } = await acme.enqueueFlow({ a: diamond.a, b: diamond.b })
    const { id } = (await acme.item(ids.a)).features.flow
    await tamper((tx) => tx.clear(keys.join({ flow: id, node: 1 })))
    expect(await problems()).toEqual([`Item ${ids.b} has lost the record of its parents`])
    await tamper((tx) => tx.set(keys.end({ flow: 'gone', node: 0 }), Buffer.of()))
    await tamper((tx) => tx.clear(keys.state(id)))
    expect(await problems()).toEqual([
      `Item ${ids.a} is in a flow whose keys are missing`,
      `Item ${ids.b} is in a flow whose keys are missing`,
      'Flow gone has ended, but left a key',
    ])
  })
})

test('a bad graph is refused by name', async () => {
  const { acme, flowRows } = await openFlows('memory')
  const count = defineJob('count', { schema: z.number().positive() })
  const refuses = (flow: Promise<unknown>, message: RegExp) => expect(flow).rejects.toThrow(message)
  await refuses(
    acme.enqueueFlow({ ...diamond, a: { ...node('a'), after: ['d'] } }),
    /cycle: .a. after .d. after .c. after .a./,
  )
  await refuses(acme.enqueueFlow({ a: { ...node('a'), after: ['a'] } }), /cycle: .a. after .a./)
  await refuses(
    // @ts-expect-error: no such node
    acme.enqueueFlow({ a: { job: step, payload: 'a', after: ['z'] } }),
    /nodes.a.after names .z./,
  )
  await refuses(
    // @ts-expect-error: the payload of another node's job type
    acme.enqueueFlow({ a: { job: step, payload: 'a' }, b: { job: count, payload: 'b' } }),
    /schema refuses nodes.b.payload/,
  )
  await refuses(
    acme.enqueueFlow({ a: { ...node('a'), id: 'x' }, b: { ...node('b'), id: 'x' } }),
    /.a. and .b. both have the id .x./,
  )
  await refuses(acme.enqueueFlow({}), /at least one/)
  await refuses(acme.enqueueFlow({ a: null as never }), /nodes.a must be an object/)
  await refuses(acme.enqueueFlow({ a: { payload: 1 } as never }), /nodes.a.job must be a job type/)
  await refuses(
    acme.enqueueFlow({ a: { ...node('a'), unique: 'k' } as never }),
    /no option .unique/,
  )
  expect(await flowRows()).toEqual([])
})

test.runIf(hasFoundationDb)("a flow commits with the app's own transaction", async () => {
  const { world, quick, acme, ran, handler, expectEnded } = await openFlows('foundationdb')
  const fdb: typeof import('foundationdb') = createRequire(import.meta.url)('foundationdb')
  const db = fdb.open(clusterFile())
  onTestFinished(() => db.close())
  await db.doTn((tn) => acme.within(tn).enqueueFlow(diamond))
  await quick.consume({ handlers: [handler] })
  await world.until(() => ran.size === 4)
  await expectEnded()
})
