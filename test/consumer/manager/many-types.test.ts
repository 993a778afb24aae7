import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder, SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<number>('work')

describe.each(storeKinds)('a tenant with several job types, on %s', (kind) => {
  test('hundreds that nobody handles hold nothing up, and each is found later', async () => {
    const { world, clock, quick, acme, cluster, rowsIn } = await openWorld(kind)
    const unhandled = upTo(650).map((n) => defineJob<number>(`unhandled-${n}`))
    await Promise.all(unhandled.map((each) => acme.enqueue(each, 0)))
    await world.advance(10)
    await fill(acme, job, 40)
    const { handler, runs } = recorder(job, clock, 10)
    await quick.consume({ handlers: [handler], concurrency: 4, minInactive: 0 })
    await world.until(() => runs.length === 40, 200)
    expect(await quick.verify()).toEqual(SOUND)

    const rows = async () => (await rowsIn(cluster.keys.topLevel.range())).length
    expect(await rows()).toBeGreaterThan(650)
    const handlers = unhandled.map((each) => each.handler(() => {}))
    await quick.consume({ handlers, minInactive: 0 })
    await world.until(async () => (await acme.stats()).total === 0, 1_000)
    // Only the key that scanners watch stays.
    await world.until(async () => (await rows()) === 1)
  })

  test.each([
    ['a better priority', { priority: -1 }, 1],
    ['the same priority', {}, 15],
  ])(
    "another fleet's item of %s gets a capped tenant's slot in its turn",
    async (_, options, ahead) => {
      const { world, clock, quick, acme } = await openWorld(kind)
      const other = defineJob<number>('other')
      const [bulk, rival] = [recorder(job, clock, 50), recorder(other, clock, 50)]
      await acme.configure({ concurrency: 1 })
      await fill(acme, job, 20)
      for (const { handler } of [bulk, rival])
        await (await world.connect()).quick.consume({ handlers: [handler] })
      await world.until(() => bulk.runs.length === 5)
      await acme.enqueue(other, 0, options)
      await world.advance(1)
      await fill(acme, job, 20)
      await world.until(() => rival.runs.length > 0)
      expect(bulk.runs.length - 5).toBeGreaterThanOrEqual(ahead - 1)
      expect(bulk.runs.length - 5).toBeLessThanOrEqual(ahead)
      await world.until(() => bulk.runs.length === 40, 40 * 50)
      expect(await quick.verify()).toEqual(SOUND)
    },
  )

  test("a fleet that is stuck does not keep a capped tenant's slot empty", async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const other = defineJob<number>('other')
    const [bulk, stuck] = [recorder(job, clock, 50), recorder(other, clock)]
    await quick.tenant('hog').enqueue(other, 0)
    await quick.consume({ handlers: [stuck.handler], concurrency: 1 })
    await quick.consume({ handlers: [bulk.handler] })
    await world.advance(2_000)
    await acme.configure({ concurrency: 1 })
    await acme.enqueue(other, 0, { priority: -1 })
    await fill(acme, job, 20)
    expect(await world.until(() => bulk.runs.length === 20)).toBeLessThanOrEqual(1_000 + 20 * 50)
  })
})
