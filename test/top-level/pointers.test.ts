import { describe, expect, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { backlogAt, nextTurns } from '../../src/top-level/turn.js'
import { recorder, SOUND, upTo } from '../support/handlers.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<number>('count')

test('a due turn keeps its place until it is served, and a new one joins at the back', () => {
  const at = (times: Record<string, number>) =>
    Object.entries(times).map(([type, vestsAt]) => ({ type, vestsAt }))
  const served = { type: 'served', vestsAt: 100, backlog: backlogAt(7, 1, 0) }
  const turns = nextTurns({
    previous: at({ waiting: 10, served: 20, woken: 900 }),
    wanted: at({
      waiting: 1,
      served: 2,
      woken: 3,
      added: 4,
      later: 500,
      held: Number.POSITIVE_INFINITY,
    }),
    backlogged: new Map([['served', served]]),
    choresAt: 700,
    now: 100,
  })
  expect(turns).toEqual([
    ...at({ waiting: 10 }),
    served,
    ...at({ woken: 100, added: 100, later: 500, '': 700 }),
  ])
})

describe.each(storeKinds)('pointers on %s', (kind) => {
  async function open() {
    const opened = await openWorld(kind)
    const { keys } = opened.cluster.topLevel
    const count = async (section: Parameters<typeof keys.section>[0]) =>
      (await opened.rowsIn(keys.section(section))).length
    return { ...opened, keys, count, ...recorder(job, opened.clock, 0) }
  }

  test('the first enqueue creates the pointer, and later ones leave one note between them', async () => {
    const { acme, count } = await open()
    await acme.enqueue(job, 1)
    expect([await count('pointers'), await count('index'), await count('notes')]).toEqual([1, 1, 0])
    await acme.enqueue(job, 2)
    await acme.enqueue(job, 3)
    expect([await count('pointers'), await count('index'), await count('notes')]).toEqual([1, 1, 1])
  })

  test('an urgent item wakes a sleeping pointer, though its producer died right after the commit', async () => {
    const { world, quick, acme, handler, runs, payloads } = await open()
    await acme.enqueue(job, 1, { delay: '300d' })
    await quick.consume({ handlers: [handler] })
    await world.settle()
    const producer = await world.connect()
    await producer.quick.tenant('acme').enqueue(job, 2)
    producer.link.isDown = true
    await world.until(() => runs.length > 0, 1_000)
    expect(payloads()).toEqual([2])
  })

  test('a watch wakes an idle consumer with no time passing', async () => {
    const { world, quick } = await open()
    let onRun = (_: number) => {}
    const ran = new Promise((resolve) => {
      onRun = resolve
    })
    await quick.consume({ handlers: [job.handler(onRun)] })
    await world.settle()
    await (await world.connect()).quick.tenant('acme').enqueue(job, 7)
    expect(await ran).toBe(7)
  })

  test('the poll finds what a lost watch has missed', async () => {
    const { world, quick, link, handler, runs } = await open()
    link.watch = () => new Promise(() => {})
    await quick.consume({ handlers: [handler], pollInterval: '3s' })
    await world.settle()
    await (await world.connect()).quick.tenant('acme').enqueue(job, 7)
    expect(await world.until(() => runs.length > 0)).toBe(3_000)
  })

  test('after the grace period, and not before, nothing is left of an emptied tenant', async () => {
    const { world, quick, acme, cluster, handler, count, rowsIn } = await open()
    await acme.enqueue(job, 1, { id: 'one' })
    await quick.consume({ handlers: [handler], minInactive: '15s' })
    await world.advance(14_999)
    expect(await count('pointers')).toBe(1)
    await world.advance(1)
    for (const section of ['pointers', 'index', 'turns', 'notes', 'held'] as const)
      expect(await count(section)).toBe(0)
    expect(await rowsIn(cluster.keys.tenants.range())).toEqual([])
  })

  test('a cancelled item does not keep its pointer until it would have vested', async () => {
    const { world, quick, acme, handler, count } = await open()
    const { id } = await acme.enqueue(job, 1, { delay: '300d' })
    await quick.consume({ handlers: [handler], minInactive: '1s' })
    await acme.cancel(id)
    await world.advance(1_100)
    expect(await count('pointers')).toBe(0)
  })

  test('a remembered id is refused until its time is up, and then leaves nothing behind', async () => {
    const { world, quick, acme, cluster, handler, runs, count, rowsIn } = await open()
    await quick.consume({ handlers: [handler], minInactive: '1s', leaseDuration: '1s' })
    await acme.enqueue(job, 1, { id: 'one', dedupeFor: '5s' })
    await world.advance(4_999)
    expect([runs.length, (await acme.enqueue(job, 2, { id: 'one' })).created]).toEqual([1, false])
    await world.advance(2_000)
    expect([await count('pointers'), await rowsIn(cluster.keys.tenants.range())]).toEqual([0, []])
  })

  test.each([
    ['puts the pointer to sleep', '1h'],
    ['collects the pointer', 0],
  ] as const)('an item that arrives while a visit %s still runs', async (_, minInactive) => {
    const { world, clock, quick, acme, link, handler, payloads } = await open()
    const producer = (await world.connect()).quick.tenant('acme')
    await acme.cancel((await acme.enqueue(job, 1)).id)
    clock.jump(1)
    await quick.consume({ handlers: [handler], minInactive })
    link.beforeCommit = () => {
      link.beforeCommit = undefined
      return producer.enqueue(job, 2)
    }
    await world.advance(1_000)
    expect([link.beforeCommit, payloads()]).toEqual([undefined, [2]])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('an enqueue that loses a race with the collection creates the pointer again', async () => {
    const { world, clock, quick, acme, handler, payloads, count } = await open()
    const producer = await world.connect()
    await acme.cancel((await acme.enqueue(job, 1)).id)
    clock.jump(1)
    producer.link.beforeCommit = async () => {
      producer.link.beforeCommit = undefined
      await quick.consume({ handlers: [handler], minInactive: 0 })
      await world.settle()
      expect(await count('pointers')).toBe(0)
    }
    await producer.quick.tenant('acme').enqueue(job, 2)
    await world.advance(1_000)
    expect(payloads()).toEqual([2])
  })

  test('an item that lands inside a run that is being taken is not cleared unread', async () => {
    const { world, clock, quick, acme, link, handler, payloads } = await open()
    const ago = (time: number) => ({ runAt: new Date(clock.now() - time) })
    const producer = (await world.connect()).quick.tenant('acme')
    await Promise.all([
      acme.enqueue(job, 0, ago(9_000)),
      acme.enqueue(job, 2, ago(7_000)),
      acme.enqueue(job, 3, ago(6_000)),
    ])
    await quick.consume({ handlers: [handler] })
    link.beforeCommit = () => {
      link.beforeCommit = undefined
      return producer.enqueue(job, 1, ago(8_000))
    }
    await world.advance(1_000)
    expect(payloads()).toEqual([0, 1, 2, 3])
  })

  test('an idle consumer reads no more beside many sleeping tenants than beside none', async () => {
    const { world, quick, link, handler } = await open()
    await quick.consume({ handlers: [handler] })
    const trafficOfFiveSeconds = async () => {
      await world.advance(2_000)
      const { reads, commits } = link.traffic
      await world.advance(5_000)
      return [link.traffic.reads - reads, link.traffic.commits - commits]
    }
    const alone = await trafficOfFiveSeconds()
    await Promise.all(upTo(300).map((n) => quick.tenant(`t${n}`).enqueue(job, n, { delay: '1d' })))
    expect(await trafficOfFiveSeconds()).toEqual(alone)
  })

  test('a pointer whose visit fails backs off, holds up no other, and is never deleted', async () => {
    const { world, clock, quick, acme, handler, of, keysOf, tamper, logs } = await open()
    await Promise.all([acme.enqueue(job, 1), quick.tenant('sound').enqueue(job, 2)])
    await tamper((tx) => tx.set(keysOf('acme').fence, Buffer.alloc(0)))
    await quick.consume({ handlers: [handler], minInactive: 0 })
    await world.settle()
    expect([of('sound').length, of('acme').length]).toEqual([1, 0])
    const start = clock.now()
    await world.until(() => logs.filter(({ tenant }) => tenant === 'acme').length === 4)
    expect(clock.now() - start).toBeGreaterThanOrEqual(0.75 * (1_000 + 2_000 + 4_000))
    await tamper((tx) => tx.clear(keysOf('acme').fence))
    await world.until(() => of('acme').length === 1)
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a pointer that cannot be decoded is worked out again from the zone', async () => {
    const { world, quick, acme, handler, payloads, keys, tamper } = await open()
    await acme.enqueue(job, 1)
    await tamper((tx) => tx.set(keys.pointer('acme'), Buffer.from([0xff])))
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect([payloads(), await quick.verify()]).toEqual([[1], SOUND])
  })

  test('a note with no pointer is removed', async () => {
    const { world, quick, cluster, handler, count, tamper } = await open()
    await tamper((tx) => cluster.topLevel.writeNote(tx, 'nobody'))
    await quick.consume({ handlers: [handler] })
    await world.settle()
    expect([await count('notes'), await count('pointers')]).toEqual([0, 0])
  })

  test('more notes than one scan reads are all acted on', async () => {
    const { world, quick, handler, runs } = await open()
    const tenants = upTo(200).map((n) => quick.tenant(`t${n}`))
    await Promise.all(tenants.map((tenant) => tenant.enqueue(job, 0, { delay: '1d' })))
    await Promise.all(tenants.map((tenant) => tenant.enqueue(job, 1)))
    await quick.consume({ handlers: [handler], peekMax: 3 })
    await world.settle()
    expect(runs).toHaveLength(200)
  })
})
