import { describe, expect, test } from 'vitest'
import { defineJob, fanOut, type Handler } from '../../../src/index.js'
import { openExternalWorld } from '../../external/external-world.js'
import { storeKinds } from '../../support/stores.js'
import { allParents, node, openFlows, step } from './support.js'

const split = defineJob<number>('split', { retry: { maxAttempts: 1, inline: 0 } })
const inParts = (count: number) =>
  fanOut(
    Array.from({ length: count }, (_, index) => node(`part ${index}`)),
    { afterAll: node('last') },
  )
const splitters: Record<string, Handler> = {
  plain: split.handler(inParts),
  transactional: split.transactionalHandler(inParts),
  batch: split.batchHandler((entries) =>
    Promise.allSettled(entries.map(({ payload }) => inParts(payload))),
  ),
}

describe.each(storeKinds)('a fan-out on %s', (kind) => {
  test.for(Object.keys(splitters))(
    'from a %s handler runs its children and then its last step, past the backlog limit',
    async (name) => {
      const { world, quick, acme, ran, handler, expectEnded } = await openFlows(kind)
      await acme.configure({ maxBacklog: 1 })
      await acme.enqueue(split, 2)
      await quick.consume({ handlers: [handler, splitters[name] as Handler] })
      await world.settle()
      expect([...ran.keys()]).toEqual(['part 0', 'part 1', 'last'])
      expect(ran.get('last')).toMatchObject([
        { name: '0', value: 'PART 0' },
        { name: '1', value: 'PART 1' },
      ])
      await expectEnded()
    },
  )

  test('makes the dependants of its item wait for the last step, however often that fans out', async () => {
    const { world, quick, acme, ran, handler, expectSound, expectEnded } = await openFlows(kind)
    const splitter = split.handler((left, { parents }) =>
      left === 0
        ? parents?.values
        : fanOut([{ ...node(`round ${left}`), delay: 100 }], {
            afterAll: { job: split, payload: left - 1 },
          }),
    )
    await acme.enqueueFlow({
      loop: { job: split, payload: 3 },
      end: { ...node('end'), after: ['loop'] },
    })
    await quick.consume({ handlers: [handler, splitter] })
    await world.advance(250)
    await expectSound()
    await world.advance(50)
    expect([...ran.keys()]).toEqual(['round 3', 'round 2', 'round 1', 'end'])
    expect(ran.get('end')).toMatchObject([{ name: 'loop', value: { 0: 'ROUND 1' } }])
    await expectEnded()
  })

  test('passes the loss of a child on to the dependants of its item', async () => {
    const { world, quick, acme, ran, failing, handler, expectEnded } = await openFlows(kind)
    failing.add('part 1')
    await acme.enqueueFlow({
      parts: { job: split, payload: 2 },
      end: { ...node('end'), after: ['parts'] },
    })
    await quick.consume({ handlers: [handler, split.handler(inParts)] })
    await world.settle()
    const [dead] = await acme.peek({ state: 'dead' })
    await acme.cancel(dead?.id as string)
    await world.settle()
    expect([...ran.keys()]).toEqual(['part 0'])
    await expectEnded()
  })

  test('gives many results in pages, while two consumers complete the children', async () => {
    const { world, quick, acme, expectEnded } = await openFlows(kind)
    const seen: unknown[] = []
    const handlers = [
      split.handler(inParts),
      step.transactionalHandler(async (name, _, context) => {
        if (name !== 'last') return name
        expect(() => context.parents?.values).toThrow(/has 130 parents/)
        seen.push(...(await allParents(context)).map(({ value }) => value))
      }),
    ]
    await acme.enqueue(split, 130)
    await quick.consume({ handlers })
    await (await world.connect()).quick.consume({ handlers })
    await world.until(async () => (await acme.stats()).total === 0)
    await world.advance(500)
    expect(seen).toEqual(Array.from({ length: 130 }, (_, index) => `part ${index}`))
    await expectEnded()
  })

  test('takes 10,000 children of 400 bytes', async () => {
    const { world, quick, acme, expectEnded } = await openFlows(kind)
    const children = Array.from({ length: 10_000 }, (_, index) => node(`${index}`.padEnd(398)))
    const ran = new Set<string>()
    const seen: unknown[] = []
    const handlers = [
      split.handler(() => fanOut(children, { afterAll: node('last') })),
      step.handler((name, { parents }) => {
        if (name === 'last') seen.push(ran.size, parents?.count)
        else ran.add(name)
      }),
    ]
    await acme.enqueue(split, 0)
    await quick.consume({ handlers, concurrency: 128 })
    await world.until(async () => (await acme.stats()).total === 0)
    await world.advance(500)
    expect(seen).toEqual([10_000, 10_000])
    await expectEnded()
  })

  test('with no children runs its last step at once', async () => {
    const { world, quick, acme, expectEnded } = await openFlows(kind)
    const seen: unknown[] = []
    await acme.enqueue(split, 0)
    await quick.consume({
      handlers: [
        split.handler(inParts),
        step.handler((_, { parents }) => seen.push(parents?.count)),
      ],
    })
    await world.settle()
    expect(seen).toEqual([0])
    await expectEnded()
  })

  test('adds nothing if its item was cancelled while it ran', async () => {
    const { world, quick, acme, ran, handler, expectEnded } = await openFlows(kind)
    const splitter = split.handler(async (count, { item }) => {
      await acme.cancel(item.id)
      return inParts(count)
    })
    await acme.enqueue(split, 2)
    await quick.consume({ handlers: [handler, splitter] })
    await world.settle()
    expect(ran.size).toBe(0)
    await expectEnded()
  })
})

test('a fan-out that is too large fails its attempt, and holds up no other item', async () => {
  const { world, quick, acme, flowRows } = await openFlows('memory')
  const { id } = await acme.enqueue(split, 3)
  await acme.enqueue(split, 0)
  const large = node('x'.repeat(3_500_000))
  const splitter = split.handler((count) =>
    count === 0 ? undefined : fanOut([large, large, large], { afterAll: node('last') }),
  )
  await quick.consume({ handlers: [splitter] })
  await world.settle()
  expect(await acme.peek()).toMatchObject([
    { id, state: 'dead', errors: [{ name: 'TRANSACTION_TOO_LARGE' }] },
  ])
  expect(await flowRows()).toEqual([])
})

test('fan-outs that fit only one at a time are stored one after another', async () => {
  const { world, quick, acme, ran, handler } = await openFlows('memory')
  const bulk = defineJob('bulk', { codec: 'bytes' })
  const large = { job: bulk, payload: Buffer.alloc(3_000_000) }
  await acme.enqueueMany(split, [{ payload: 1 }, { payload: 2 }])
  const splitter = split.batchHandler((entries) =>
    Promise.allSettled(
      entries.map(({ payload }) => fanOut([large, large], { afterAll: node(`${payload}`) })),
    ),
  )
  await quick.consume({ handlers: [handler, splitter, bulk.handler(() => {})] })
  await world.settle()
  expect([...ran.keys()].sort()).toEqual(['1', '2'])
})

test("an isolated handler reads its parents' values, and fans out", async () => {
  const { quick, acme, ran, handler } = await openFlows('memory')
  await acme.enqueueFlow({
    first: node('first'),
    parts: { job: split, payload: 0, after: ['first'] },
  })
  const isolated = split.isolatedHandler(new URL('./isolated.js', import.meta.url))
  await quick.consume({ handlers: [handler, isolated] })
  await expect
    .poll(() => [...ran.keys()], { timeout: 30_000 })
    .toEqual(['first', 'child of FIRST', 'last'])
})

test('an item in an external store fails, rather than complete without its children', async () => {
  const { world, quick, acme } = await openExternalWorld({ kind: 'memory', leasesItems: true })
  await acme.enqueue(split, 2)
  await quick.consume({ handlers: [split.handler(inParts)] })
  await world.settle()
  expect(await acme.peek()).toMatchObject([
    { state: 'dead', errors: [{ message: expect.stringContaining('does not support') }] },
  ])
})

test('a bad fan-out is refused by name', () => {
  const afterAll = node('last')
  // @ts-expect-error: a child has no id
  expect(() => fanOut([{ job: step, payload: 'a', id: 'x' }], { afterAll })).toThrow(
    /children\[0\].id/,
  )
  // @ts-expect-error: no last step
  expect(() => fanOut([], {})).toThrow(/options.afterAll must be/)
  expect(() => fanOut(new Array(16_000).fill(afterAll), { afterAll })).toThrow(/16,001 items/)
})
