import { describe, expect, test } from 'vitest'
import { HelpDelay } from '../../../src/consumer/scanner/help-delay.js'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const mail = defineJob<number>('mail')
const video = defineJob<number>('video')

describe.each(storeKinds)('a consumer with a backlog in its own shard, on %s', (kind) => {
  /** The other consumer is the in-order scanner, and its one worker is stuck. */
  async function openPair({ shards = 2, concurrency = 1, duration = 100 } = {}) {
    const { world, clock, quick, cluster } = await openWorld(kind, { shards })
    const join = async (concurrency: number, duration?: number) => {
      const { quick, link } = await world.connect()
      const mails = recorder(mail, clock, duration)
      await quick.consume({ handlers: [mails.handler, video.handler(() => {})], concurrency })
      return { link, ...mails }
    }
    const stuck = await join(1)
    const helper = await join(concurrency, duration)
    await world.advance(1_000)
    const seats = (await quick.consumers()).sort((a, b) => (a.id < b.id ? -1 : 1))
    const seat = seats.findIndex(({ inOrder }) => !inOrder)
    const tenantsIn = (shard: number) =>
      upTo(2_000)
        .map((n) => `t${n}`)
        .filter((name) => cluster.topLevel.keys.shardOf(name) === shard)
        .map((name) => quick.tenant(name))
    const [own, [blocker, ...others]] = [tenantsIn(seat), tenantsIn(1 - seat)]
    await blocker.enqueue(mail, 0)
    await world.until(() => stuck.runs.length === 1)
    return {
      world,
      quick,
      helper,
      own,
      others,
      async flood(tenants: number, items: number) {
        await Promise.all(own.slice(-tenants).map((tenant) => fill(tenant, mail, items)))
        await world.advance(1_000)
      },
      async newcomersWait() {
        await others[0].enqueue(mail, 0)
        return world.until(() => helper.of(others[0].name).length === 1, 10_000)
      },
    }
  }

  test("does not follow the changes in another's", async () => {
    const { world, helper, others, flood } = await openPair()
    await flood(100, 1)
    const readsDuring = async (step: (n: number) => unknown) => {
      const before = helper.link.traffic.reads
      for (const n of upTo(20)) {
        await step(n)
        await world.advance(50)
      }
      return helper.link.traffic.reads - before
    }
    const quiet = await readsDuring(() => {})
    const busy = await readsDuring((n) => others[n].enqueue(mail, n))
    // To look at a shard takes four reads or more.
    expect((busy - quiet) / 20).toBeLessThan(2)
  })

  test("serves another's that falls behind, even with paused work at the front of its own", async () => {
    const { world, quick, own, flood, newcomersWait } = await openPair()
    await quick.pause(video)
    await world.advance(1_000)
    await own[0].enqueue(video, 0)
    await flood(40, 30)
    // One round of the 40 tenants takes four seconds.
    expect(await newcomersWait()).toBeLessThan(7_000)
  })

  test("gives its reserve to a newcomer in another's, when its own tenants all have workers", async () => {
    const { flood, newcomersWait } = await openPair({
      shards: 16,
      concurrency: 100,
      duration: 60_000,
    })
    await flood(60, 10)
    expect(await newcomersWait()).toBeLessThanOrEqual(150)
  })
})

test('the delay before helping grows past a second only where visits are that slow', () => {
  const afterCollisions = (visitTime: number) => {
    const delay = new HelpDelay()
    for (let count = 0; count < 20; count++) delay.recordCollision(visitTime, 0)
    return delay.at(0)
  }
  expect([afterCollisions(5), afterCollisions(500)]).toEqual([1_000, 4_000])
})
