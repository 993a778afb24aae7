import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld, type World } from '../../support/world.js'

const job = defineJob<number>('count')
const other = defineJob<number>('other')
const SOLITUDE = 30_000

/** Consumers start the items and die, one after another. */
async function loseLeases(world: World, items: number, times: number) {
  for (const _ of upTo(times)) {
    const { quick } = await world.connect()
    const { handler, runs } = recorder(job, world.clock)
    await quick.consume({ handlers: [handler], leaseDuration: '1s', concurrency: 64 })
    await world.until(() => runs.length === items)
    await world.finish(quick.close({ timeout: 0 }))
  }
}

/** An item that has lost four leases, and a consumer that has yet to meet it. */
async function lastChance(kind: (typeof storeKinds)[number], otherTime?: number) {
  const opened = await openWorld(kind)
  const { world, clock, acme } = opened
  const { id } = await acme.enqueue(job, 0)
  await loseLeases(world, 1, 4)
  await acme.pause()
  const { quick } = await world.connect()
  const [suspect, others] = [recorder(job, clock), recorder(other, clock, otherTime)]
  await quick.consume({ handlers: [suspect.handler, others.handler], leaseDuration: '3s' })
  /** Says what became of the suspect. */
  async function crash() {
    await world.finish(quick.close({ timeout: 0 }))
    await acme.pause()
    await opened.quick.consume({ handlers: [job.handler(() => {})] })
    await world.until(async () => (await acme.stats()).leased === 0)
    return (await acme.item(id))?.state
  }
  return { ...opened, suspect, others, crash, neighbour: opened.quick.tenant('neighbour') }
}

describe.each(storeKinds)('suspects on %s', (kind) => {
  test.each([
    [2, 'all at once', 0],
    [3, 'a second apart', 4_000],
  ])(
    'long items that have lost %i leases start %s, and run side by side',
    async (losses, _, spread) => {
      const { world, clock, quick, acme } = await openWorld(kind)
      await fill(acme, job, 5)
      await loseLeases(world, 5, losses)
      const { handler, runs, running } = recorder(job, clock)
      await quick.consume({ handlers: [handler] })
      await world.until(() => running().length === 5)
      expect(runs[4].at - runs[0].at).toBe(spread)
    },
  )

  test('a consumer does not lease more suspects than it can get through', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    await fill(acme, job, 40)
    await loseLeases(world, 40, 3)
    const { handler, runs } = recorder(job, clock)
    await quick.consume({ handlers: [handler], concurrency: 4 })
    await world.until(() => runs.length === 2)
    expect((await acme.stats()).leased).toBeLessThanOrEqual(8)
  })

  test('outages do not make an item poison, however many there are', async () => {
    const { world, clock, quick, link, acme } = await openWorld(kind)
    const { handler, runs } = recorder(job, clock)
    const { id } = await acme.enqueue(job, 1)
    await quick.consume({ handlers: [handler], leaseDuration: 300, abortGrace: 0 })
    for (const outage of upTo(6)) {
      await world.until(() => runs.length > outage)
      link.isDown = true
      await world.until(() => runs[outage].signal.aborted)
      link.isDown = false
    }
    await world.until(() => runs.length === 7)
    expect(await acme.item(id)).toMatchObject({ state: 'leased', errorCount: 0 })
  })

  test('an item that kills its consumers ends up dead, and those beside it complete', async () => {
    const { world, acme } = await openWorld(kind)
    const poison = [3, 11]
    await fill(acme, job, 20)
    let crashes = 0
    const completed = new Set<number>()
    const startConsumer = async () => {
      const { quick, link } = await world.connect()
      const handler = job.handler(async (n) => {
        if (!link.isDown && poison.includes(n)) {
          link.isDown = true
          crashes++
          void quick.close({ timeout: 0 })
          await startConsumer()
        }
        if (!link.isDown) completed.add(n)
      })
      await quick.consume({ handlers: [handler], leaseDuration: '1s' })
    }
    await startConsumer()
    await world.until(async () => (await acme.stats()).total === 0)
    expect((await acme.peek()).map(({ payload, state }) => [payload, state])).toEqual(
      poison.map((n) => [n, 'dead']),
    )
    expect([...completed].sort((a, b) => a - b)).toEqual(
      upTo(20).filter((n) => !poison.includes(n)),
    )
    expect(crashes).toBeLessThanOrEqual(10)
  })

  test('a last chance waits for slow items to end, and a crash then makes it dead', async () => {
    const { world, acme, neighbour, suspect, others, crash } = await lastChance(kind, 12_000)
    await neighbour.enqueue(other, 1)
    await acme.resume()
    await world.until(() => suspect.runs.length > 0)
    expect([others.runs.length, others.running()]).toEqual([1, []])
    await neighbour.enqueue(other, 2)
    await world.advance(SOLITUDE - 1_000)
    expect(others.runs).toHaveLength(1)
    expect(await crash()).toBe('dead')
  })

  test('quick items go on while a last chance waits', async () => {
    const { world, acme, neighbour, suspect, others } = await lastChance(kind)
    await neighbour.enqueue(other, 1)
    await acme.resume()
    await world.advance(6_000)
    await neighbour.enqueue(other, 2)
    expect(await world.until(() => others.runs.length === 2)).toBe(0)
    expect(suspect.runs).toEqual([])
  })

  test('a crash beside an item that would not end proves nothing', async () => {
    const { world, acme, neighbour, suspect, others, crash } = await lastChance(kind)
    await neighbour.enqueue(other, 1)
    await acme.resume()
    await world.until(() => suspect.runs.length > 0)
    expect(others.running()).toHaveLength(1)
    expect(await crash()).toBe('ready')
  })

  test('nor does a crash after a long suspect has let other items start', async () => {
    const { world, acme, neighbour, suspect, others, crash } = await lastChance(kind)
    await acme.resume()
    await world.until(() => suspect.runs.length > 0)
    await neighbour.enqueue(other, 1)
    expect(await world.until(() => others.runs.length > 0)).toBe(SOLITUDE)
    expect(await crash()).toBe('ready')
  })
})
