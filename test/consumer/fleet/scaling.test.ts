import { expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { recorder, upTo } from '../../support/handlers.js'
import { openWorld } from '../../support/world.js'

const job = defineJob('job')
const ITEM_TIME = 50

/** One second of a fleet's work on tenants of one item each, with one worker in each consumer. */
async function secondOf(consumers: number) {
  const { world, quick, clock } = await openWorld('memory')
  const { handler, runs } = recorder(job, clock, ITEM_TIME)
  const links = []
  for (let joined = 0; joined < consumers; joined++) {
    const process = await world.connect()
    await process.quick.consume({ concurrency: 1, handlers: [handler] })
    links.push(process.link)
  }
  // After a heartbeat, each knows of all the others.
  await world.advance(1_000)
  await Promise.all(
    upTo(80 * consumers).map((n) => quick.tenant(`tenant-${n}`).enqueue(job, n, { delay: 1 })),
  )
  await world.advance(500)

  const readsSoFar = () => links.reduce((sum, { traffic }) => sum + traffic.reads, 0)
  const before = { items: runs.length, reads: readsSoFar() }
  await world.advance(1_000)
  const items = runs.length - before.items
  return { items, readsPerItem: (readsSoFar() - before.reads) / items }
}

test('sixteen consumers do sixteen times the work of one, with under 1.5 times its reads an item', async () => {
  const [one, sixteen] = [await secondOf(1), await secondOf(16)]
  expect(one.items).toBe(1_000 / ITEM_TIME)
  expect(sixteen.items).toBeGreaterThanOrEqual(0.9 * 16 * one.items)
  expect(sixteen.readsPerItem).toBeLessThan(1.5 * one.readsPerItem)
})
