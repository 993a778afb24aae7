import { expect, test } from 'vitest'
import { FEATURES } from '../../src/client/features.js'
import { FeatureSet } from '../../src/features/feature-set.js'
import { defineJob, snooze } from '../../src/index.js'
import { SOUND } from '../support/handlers.js'
import { openWorld } from '../support/world.js'

const job = defineJob('job')
const kept = defineJob('kept', { keep: '1h' })

/** For each feature: something that uses it, and the payloads that then run. */
const USES = {
  async unique(acme) {
    await acme.enqueue(job, 'old', { unique: 'key' })
    await acme.enqueue(job, 'new', { unique: { key: 'key', onConflict: 'replace' } })
    return ['new']
  },
  async ordered(acme) {
    for (const payload of ['one', 'two']) await acme.enqueue(job, payload, { orderKey: 'key' })
    return ['one', 'two']
  },
  async expiry(acme) {
    await acme.enqueue(job, 'late', { delay: '2s', expiresIn: '1s' })
    return []
  },
  async wait(acme) {
    await acme.enqueue(job, 'snooze')
    return ['snooze', 'snooze']
  },
  async flow(acme) {
    await acme.enqueueFlow({ a: { job, payload: 'a' }, b: { job, payload: 'b', after: ['a'] } })
    return ['a', 'b']
  },
  async schedule(acme) {
    await acme.schedules.declare('once', job, 'tick', { every: '1s', maxRuns: 1 })
    return ['tick']
  },
  async results(acme) {
    await acme.enqueue(kept, 'kept')
    return ['kept']
  },
}

test.each(FEATURES.all)('the core and the other features work without $name', async (absent) => {
  const others = FEATURES.all.filter((feature) => feature !== absent)
  const { world, quick, acme } = await openWorld('memory', { features: new FeatureSet(others) })
  const expected = ['plain']
  await acme.enqueue(job, 'plain')
  for (const { name } of others) expected.push(...(await USES[name](acme)))
  expect((await acme.why()).reason).toBe('no-consumer')

  const ran = []
  const run = (payload, { resumed }) => {
    ran.push(payload)
    return payload === 'snooze' && !resumed ? snooze('1s') : undefined
  }
  await quick.consume({ handlers: [job.handler(run), kept.handler(run)] })
  await world.advance(3_000)
  expect(ran.sort()).toEqual(expected.sort())
  expect(await acme.stats()).toMatchObject({ total: 0, expired: absent.name === 'expiry' ? 0 : 1 })
  expect(await quick.verify()).toEqual(SOUND)
})

test('two features cannot have one id', () => {
  const [first] = FEATURES.all
  expect(() => new FeatureSet([first, { ...first, name: 'twin' }])).toThrow('the same id')
})
