import { describe, expect, test } from 'vitest'
import { job, openExternalWorld } from '../../external/external-world.js'
import { recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const setups = storeKinds.flatMap((kind) => [
  { kind, items: 'the cluster', open: () => openWorld(kind) },
  {
    kind,
    items: 'a store that leases',
    open: () => openExternalWorld({ kind, leasesItems: true }),
  },
  { kind, items: 'a plain store', open: () => openExternalWorld({ kind, leasesItems: false }) },
])
const many = (count: number) => upTo(count).map((payload) => ({ payload }))
const rateLimit = { max: 30, per: '1h' } as const

describe.each(setups)("a rate's tokens on $kind, with items in $items", ({ open }) => {
  /** A consumer of one worker, which is held up by a slow item and has read others ahead. */
  async function readAhead(settings: object) {
    const opened = await open()
    const { world, clock, quick, acme } = opened
    const recorded = recorder(job, clock, ({ payload }) => (payload === 20 ? 3_000 : 0))
    await acme.configure(settings)
    await acme.enqueueMany(job, many(40))
    let leased = 0
    quick.on('visited', ({ items }) => {
      leased += items
    })
    const consumer = await quick.consume({ handlers: [recorded.handler], concurrency: 1 })
    await world.until(() => recorded.runs.length === 21)
    expect(leased).toBeGreaterThan(21)
    return { ...opened, ...recorded, consumer }
  }

  test.each([
    ['tenant', { rateLimit }],
    ['type', { types: { job: { rateLimit } } }],
  ])("return to the %s's bucket for items that waited too long for a worker", async (_, limit) => {
    const { world, runs } = await readAhead(limit)
    await world.advance(6_000)
    expect(runs).toHaveLength(30)
  })

  test('return when the consumer stops, but not for an item that started', async () => {
    const { world, quick, consumer, handler, runs } = await readAhead({ rateLimit })
    await world.finish(consumer.stop({ timeout: '1s' }))
    await quick.consume({ handlers: [handler] })
    await world.advance(6_000)
    expect(runs).toHaveLength(30)
  })

  test('do not fill the bucket past its burst', async () => {
    const { world, quick, acme, consumer, handler, runs } = await readAhead({ rateLimit })
    await acme.configure({ rateLimit: { ...rateLimit, burst: 1 } })
    await world.finish(consumer.stop({ timeout: '1s' }))
    await quick.consume({ handlers: [handler] })
    await world.advance(6_000)
    expect(runs).toHaveLength(22)
  })
})
