import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { defineJob, fanOut } from '../../src/index.js'
import { MeteredTransaction } from '../../src/store/metered-transaction.js'
import { fill, recorder, SOUND, upTo } from '../support/handlers.js'
import type { ObservedStore } from '../support/observed-store.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const mail = defineJob<number>('mail')
const part = defineJob<number>('part')
const bulky = defineJob<string>('bulky')
const inParts = (count: number) =>
  fanOut(
    upTo(count).map((payload) => ({ job: part, payload })),
    { afterAll: { job: part, payload: 0 } },
  )

/** Holds back the commits that have set more than `keys` keys, until they are released. */
function holdLargeCommits(link: ObservedStore, keys: number) {
  const begin = link.begin.bind(link)
  const held: (() => void)[] = []
  link.begin = (options) => {
    const attempt = begin(options)
    let sets = 0
    const overrides = {
      set(key: Buffer, value: Buffer) {
        sets++
        attempt.set(key, value)
      },
      async commit() {
        if (sets > keys) await new Promise<void>((resolve) => held.push(resolve))
        await attempt.commit()
      },
    }
    return new Proxy(attempt, {
      get: (target, name) => Reflect.get(overrides, name) ?? Reflect.get(target, name),
    })
  }
  return held
}

/** The most keys that tenants set in one turn of the event loop, during `work`. */
async function mostSetsInATurn(work: () => Promise<unknown>) {
  const { set } = MeteredTransaction.prototype
  let [sets, most] = [0, 0]
  const spy = vi.spyOn(MeteredTransaction.prototype, 'set').mockImplementation(function (
    this: MeteredTransaction,
    ...args
  ) {
    most = Math.max(most, ++sets)
    set.apply(this, args)
  })
  let next = setImmediate(function turn() {
    sets = 0
    next = setImmediate(turn)
  })
  onTestFinished(() => {
    clearImmediate(next)
    spy.mockRestore()
  })
  await work()
  return most
}

describe.each(storeKinds)('neighbours on %s', (kind) => {
  test.each([{ unique: 'site' }, { orderKey: 'account' }])(
    'enqueues with %o do not conflict with each other',
    async (options) => {
      const { acme, link } = await openWorld(kind)
      await acme.enqueue(mail, 0, options)
      let conflicts = 0
      const recognise = link.recognise.bind(link)
      link.recognise = (error) => {
        conflicts++
        return recognise(error)
      }
      const calls: Promise<unknown>[] = []
      for (const payload of upTo(30)) {
        calls.push(acme.enqueue(mail, payload, options))
        await new Promise(setImmediate)
      }
      await Promise.all(calls)
      expect(conflicts).toBe(0)
    },
  )

  test('many tenants with one keyed item each share a commit', async () => {
    const { quick, link } = await openWorld(kind)
    const before = link.traffic.commits
    await Promise.all(upTo(200).map((n) => quick.tenant(`t${n}`).enqueue(mail, n, { unique: 'k' })))
    expect(link.traffic.commits - before).toBe(1)
  })

  test("a tenant's large enqueues go one at a time, and another's pass them", async () => {
    const { world, quick, acme, link } = await openWorld(kind)
    const held = holdLargeCommits(link, 1_000)
    const large = Promise.all(upTo(5).map(() => fill(acme, mail, 2_000)))
    await world.settle()
    await quick.tenant('quiet').enqueue(mail, 1)
    for (const _ of upTo(5)) {
      await world.settle()
      expect(held).toHaveLength(1)
      held.pop()?.()
    }
    await large
  })

  test("fan-outs are stored one at a time, while their tenant's leases are renewed", async () => {
    const { world, clock, quick, acme, link } = await openWorld(kind)
    const split = defineJob<number>('split')
    const { handler, runs } = recorder(mail, clock)
    const consumer = await quick.consume({
      handlers: [handler, split.handler(inParts)],
      leaseDuration: '1s',
    })
    const lost = vi.fn()
    consumer.on('leaseLost', lost)
    await acme.enqueue(mail, 1)
    const held = holdLargeCommits(link, 1_000)
    for (const _ of upTo(3)) {
      await acme.enqueue(split, 2_000)
      await world.settle()
    }
    // Each waits for less than a lease, and all together for more.
    for (const _ of upTo(3)) {
      await world.advance(500)
      expect(held).toHaveLength(1)
      held.pop()?.()
    }
    await world.settle()
    expect([runs.length, runs[0].signal.aborted, lost.mock.calls]).toEqual([1, false, []])
    expect((await acme.stats()).total).toBe(1 + 3 * 2_001)
  })

  test('a large flow is written in slices', async () => {
    const { quick, acme } = await openWorld(kind)
    const nodes = upTo(1_500).map((n) => [n, { job: part, payload: n, after: n ? ['0'] : [] }])
    expect(await mostSetsInATurn(() => acme.enqueueFlow(Object.fromEntries(nodes)))).toBeLessThan(
      600,
    )
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('schedules that are due together fire in slices, and then in commits of their own', async () => {
    const { world, clock, quick, acme, link } = await openWorld(kind)
    const { handler, of } = recorder(mail, clock, 0)
    for (const n of upTo(400)) await acme.schedules.declare(`s${n}`, part, n, { cron: '1 * * * *' })
    clock.jump(60_000)
    const held = holdLargeCommits(link, 400)
    const most = await mostSetsInATurn(async () => {
      await quick.consume({ handlers: [handler], managers: 1 })
      await world.settle()
    })
    expect(most).toBeLessThan(400)
    held.pop()?.()
    await world.until(() => held.length === 1)
    await quick.tenant('quiet').enqueue(mail, 1)
    await world.settle()
    expect([of('quiet').length, held.length]).toEqual([1, 1])
    held.pop()?.()
  })

  test("a tenant's large payloads are read one at a time", async () => {
    const { world, quick, acme, link } = await openWorld(kind)
    for (const _ of upTo(4)) await acme.enqueue(bulky, 'x'.repeat(1_000_000))
    const rowsAtStart: number[] = []
    await quick.consume({
      handlers: [bulky.handler(() => void rowsAtStart.push(link.traffic.rows))],
    })
    await world.until(() => rowsAtStart.length === 4)
    const chunks = 16
    for (const n of upTo(3)) expect(rowsAtStart[n + 1] - rowsAtStart[n]).toBeGreaterThan(chunks)
  })
})

test("a visit that turns out to be large is taken out of a quiet tenant's transaction", async () => {
  const { world, clock, quick, acme } = await openWorld('memory')
  const types = upTo(300).map((n) => defineJob<number>(`type-${n}`))
  const noisy = quick.tenant('noisy')
  // With a pointer, the items leave only a note, which does not say how many types they have.
  await noisy.enqueue(part, 0, { delay: '1h' })
  await Promise.all([acme.enqueue(mail, 0), ...types.map((type) => noisy.enqueue(type, 0))])
  const consuming = await world.connect()
  const held = holdLargeCommits(consuming.link, 200)
  const { handler, runs } = recorder(mail, clock, 0)
  await consuming.quick.consume({
    handlers: [handler, ...types.map((type) => type.handler(() => {}))],
  })
  await world.until(() => held.length > 0)
  const started = runs.length
  for (; held.length > 0; await world.settle()) held.shift()?.()
  expect(started).toBe(1)
})
