import { describe, expect, test } from 'vitest'
import { LIMITS } from '../../src/base/limits.js'
import { defineJob, type Enqueuer, type TenantTransaction } from '../../src/index.js'
import { invalid, refusal } from '../base/refusal.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'
import { entries, mail } from '../zone/jobs-zone.js'

type Case<Target> = [error: object, call: (target: Target) => unknown]
/** As a caller without types would pass it. */
const loose = (value: unknown) => value as never
const withOptions = (options: unknown) => (to: Enqueuer) => to.enqueue(mail, 0, loose(options))
const bytes = defineJob('bytes', { codec: 'bytes' })
const tooLarge = refusal(
  'PAYLOAD_TOO_LARGE',
  /is (at least )?4,194,305 bytes, and the limit is 4,194,304/,
)

// biome-ignore format: a table
const ENQUEUES: Case<Enqueuer>[] = [
  [invalid('job must be a job type from defineJob()'), (to) => to.enqueue(loose('mail'), 0)],
  [tooLarge, (to) => to.enqueue(mail, 'x'.repeat(LIMITS.payloadBytes - 1))],
  [tooLarge, (to) => to.enqueue(bytes, Buffer.alloc(LIMITS.payloadBytes + 1))],
  [invalid('payload.total is a BigInt'), (to) => to.enqueue(mail, { total: 1n })],
  [invalid("options has no option 'dealy'"), withOptions({ dealy: 1 })],
  [invalid("options must be an object, but is '5m'"), withOptions('5m')],
  [invalid('from -1,000 to 1,000, but is 1001'), withOptions({ priority: 1_001 })],
  [invalid('from -1,000 to 1,000, but is -1001'), withOptions({ priority: -1_001 })],
  [invalid('options.priority must be an integer'), withOptions({ priority: 0.5 })],
  [invalid('options.delay must be from 0ms to 36500d'), withOptions({ delay: LIMITS.duration + 1 })],
  [invalid('options.runAt must be a Date'), withOptions({ runAt: new Date(LIMITS.time + 1) })],
  [invalid('options.runAt must be a Date'), withOptions({ runAt: new Date(-1) })],
  [invalid('but is Invalid Date'), withOptions({ runAt: new Date('never') })],
  [invalid('Both delay and runAt'), withOptions({ delay: 0, runAt: new Date(0) })],
  [invalid('dedupeFor is set without an id'), withOptions({ dedupeFor: '1h' })],
  [invalid('options.id must be at most 256 bytes'), withOptions({ id: `${'é'.repeat(128)}x` })],
  [invalid('options.id must be a non-empty string'), withOptions({ id: '' })],
  [invalid('options.id must be a non-empty string'), withOptions({ id: 7 })],
  [invalid('no lone surrogate'), withOptions({ id: '\ud800' })],
  [invalid('free of NUL'), withOptions({ id: 'a\0' })],
  [invalid('entries must be an array'), (to) => to.enqueueMany(mail, loose({ payload: 0 }))],
  [invalid('entries[0] must be an object'), (to) => to.enqueueMany(mail, Array(1))],
  [invalid("entries[1] has no option 'orderId'"), (to) => to.enqueueMany(mail, loose([{ payload: 0 }, { orderId: 1 }]))],
  [invalid('entries[1].payload is NaN'), (to) => to.enqueueMany(mail, [{ payload: 0 }, { payload: Number.NaN }])],
  [refusal('TRANSACTION_TOO_LARGE', '10,001 items, and the limit is 10,000'), (to) => to.enqueueMany(mail, entries(10_001))],
  [refusal('TRANSACTION_TOO_LARGE', 'the limit is 9,000,000'), (to) => to.enqueueMany(bytes, entries(10_000, { payload: Buffer.alloc(4e6) }))],
]

// biome-ignore format: a table
const QUEUES: Case<Pick<TenantTransaction, 'queue'>>[] = [
  [invalid('name must be at most 128 bytes'), (of) => of.queue('q'.repeat(129))],
  [tooLarge, (of) => of.queue('q').enqueue('x'.repeat(LIMITS.payloadBytes - 1))],
  [invalid("no option 'dedupeFor'"), (of) => of.queue('q').enqueue(0, loose({ id: 'a', dedupeFor: 1 }))],
  [invalid('options.limit must be an integer from 1 to 1,000'), (of) => of.queue('q').peek({ limit: 1_001 })],
  [invalid('options.limit must be an integer from 1'), (of) => of.queue('q').dequeue({ limit: 0 })],
  [invalid("no option 'lease'"), (of) => of.queue('q').dequeue(loose({ lease: 1 }))],
  [invalid('duration must be from 1ms'), (of) => of.queue('q').obtainLease('a', 0)],
  [invalid('leaseId must be a non-empty string'), (of) => of.queue('q').complete('a', '')],
  [invalid("no option 'fail'"), (of) => of.queue('q').requeue('a', 'b', loose({ fail: true }))],
]

// biome-ignore format: a table
const DATA: Case<TenantTransaction>[] = [
  [invalid('key must be a tuple'), ({ data }) => data.get(loose('stock'))],
  [invalid('key[1] must be a well-formed string, a safe integer'), ({ data }) => data.set(['a', 1.5], 0)],
  [invalid('key[0] must be'), ({ data }) => data.delete(['\ud800'])],
  [invalid('key must be at most 1,024 bytes'), ({ data }) => data.set(['k'.repeat(1_023)], 0)],
  [invalid('delete() removes a key'), ({ data }) => data.set(['a'], undefined)],
  [invalid('value.at is an instance of Date'), ({ data }) => data.set(['a'], { at: new Date() })],
  [refusal('PAYLOAD_TOO_LARGE', 'the limit is 100,000'), ({ data }) => data.set(['a'], 'x'.repeat(99_999))],
  [invalid('options.after must be a key under the prefix'), ({ data }) => data.range(['a'], { after: ['b'] })],
]

async function expectRefused<Target>(target: Target, cases: Case<Target>[]) {
  for (const [error, call] of cases)
    await expect.soft(async () => call(target), `${call}`).rejects.toEqual(error)
}

describe.each(storeKinds)('input on %s', (kind) => {
  test('past a limit is refused without a word to the store', async () => {
    const { acme, quick, link } = await openWorld(kind)
    const before = { ...link.traffic }
    await expectRefused(acme, [...ENQUEUES, ...QUEUES])
    // biome-ignore format: a table
    await expectRefused(acme, [
      [invalid('tenant must be at most 256 bytes'), () => quick.tenant('t'.repeat(257))],
      [invalid('tenant must be a non-empty string'), () => quick.tenant(loose(7))],
      [invalid('body must be a function'), () => acme.transact(loose(undefined))],
      [invalid('options.state must be one of leased, ready'), () => acme.peek(loose({ state: 'failed' }))],
      [invalid('id must be a non-empty string'), () => acme.cancel(loose({ id: 'a' }))],
      [invalid('type must be a non-empty string'), () => acme.pause(loose(null))],
      [invalid('settings.weight must be a number'), () => acme.configure({ weight: 0 })],
      [invalid('settings.rateLimit must be like'), () => acme.configure(loose({ rateLimit: { max: 1 } }))],
      [invalid("settings.types.mail has no option 'weight'"), () => acme.configure(loose({ types: { mail: { weight: 1 } } }))],
      [invalid("settings has no option 'weight'"), () => quick.configure(loose({ weight: 1 }))],
      [invalid('options.signal must be an AbortSignal'), () => acme.queue('q').dequeue(loose({ signal: {} }))],
    ])
    expect(link.traffic).toEqual(before)
  })

  test('that is refused leaves a transaction unwritten and usable', async () => {
    const { acme, rowsIn, keysOf } = await openWorld(kind)
    await acme.transact(async (tx) => {
      await expectRefused(tx, [...ENQUEUES, ...QUEUES, ...DATA])
      tx.data.set(['only'], 1)
    })
    expect(await rowsIn(keysOf('acme').space.range())).toHaveLength(1)
  })

  test('at every limit at once is stored', async () => {
    const { quick } = await openWorld(kind)
    const tenant = quick.tenant('é'.repeat(128))
    const [name, id] = ['é'.repeat(64), 'é'.repeat(128)]
    await tenant.transact(async (tx) => {
      await tx.enqueue(defineJob(name), 0, {
        id,
        priority: 1_000,
        delay: '36500d',
        dedupeFor: '36500d',
      })
      await tx.enqueue(mail, 0, { priority: -1_000, runAt: new Date(LIMITS.time) })
      await tx.queue(name).enqueue(0, { id })
      await tx.queue(name).obtainLease(id, '36500d')
      tx.data.set(['k'.repeat(1_022)], 'x'.repeat(99_998))
    })
    for (const { cursor: _, ...item } of await tenant.peek({ limit: 1_000 }))
      expect(await tenant.item(item.id)).toEqual(item)
    expect([(await tenant.stats()).total, (await quick.verify()).problems]).toEqual([2, []])
  })
})
