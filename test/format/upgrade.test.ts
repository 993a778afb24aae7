// The real first release, built from the project's history, runs in processes beside this one.

import { fork } from 'node:child_process'
import { once } from 'node:events'
import { pino } from 'pino'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { firstReleaseEntry } from '../../scripts/first-release.js'
import { connect, defineJob } from '../../src/index.js'
import { SOUND, upTo } from '../support/handlers.js'
import { type StoreKind, scratchLocation, storeKinds } from '../support/stores.js'

const job = defineJob<string>('job')
/** The first release's consumer has no handler for it. */
const other = defineJob<string>('other')
const BRISK = { leaseDuration: 1_500, pollInterval: 100 }
const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 45_000, interval: 20 })

/** Items for 30 tenants, some with ids, keys and delays. */
const entries = (name: string, count: number) =>
  upTo(count).map((n) => ({
    tenant: `tenant-${n % 30}`,
    payload: `${name} ${n}`,
    ...[{}, { id: `${name} ${n}` }, { orderKey: 'line' }, { delay: 300 }][n % 4],
  }))

async function setUp(kind: StoreKind) {
  const { url, namespace } = scratchLocation(kind)
  const [ran, held] = [new Set<string>(), new Set<string>()]
  const startOld = () => {
    const file = new URL('./first-release-process.js', import.meta.url)
    const child = fork(file, [firstReleaseEntry(), url, namespace], { execArgv: [] })
    const exited = once(child, 'exit')
    const kill = () => child.kill('SIGKILL') && exited
    onTestFinished(async () => void (await kill()))
    let settle: (message: object) => void
    child.on('message', (message) => {
      if (message.ran) ran.add(message.ran)
      else if (message.holds) held.add(message.holds)
      else settle(message)
    })
    const ask = (call: string, argument?: unknown) =>
      new Promise((resolve, reject) => {
        settle = ({ answer, error }) => (error ? reject(error) : resolve(answer))
        child.send({ call, argument })
      })
    return { ask, kill }
  }
  const [producer, consumer] = [startOld(), startOld()]
  await producer.ask('connect')
  await consumer.ask('connect')
  const quick = await connect(url, { namespace, logger: pino({ enabled: false }) })
  onTestFinished(() => quick.close({ timeout: 0 }))
  const expected: string[] = []
  return {
    producer,
    consumer,
    quick,
    ran,
    held,
    startOld,
    async enqueueByOld(batch: object[]) {
      const { committed, refused } = await producer.ask('enqueue', batch)
      expected.push(...committed)
      return refused
    },
    async enqueueByNew(batch: ReturnType<typeof entries>, type = job) {
      await Promise.all(
        batch.map(({ tenant, payload, ...options }) =>
          quick.tenant(tenant).enqueue(type, payload, options),
        ),
      )
      expected.push(...batch.map(({ payload }) => payload))
    },
    consumeByNew: () =>
      quick.consume({
        ...BRISK,
        handlers: [job, other].map((type) => type.handler((payload) => void ran.add(payload))),
      }),
    async expectAllToRun() {
      await until(
        async () =>
          (await quick.stats()).total === 0 && expected.every((payload) => ran.has(payload)),
      )
      expect([[...ran].sort(), await quick.verify()]).toEqual([expected.toSorted(), SOUND])
    },
  }
}

describe.each(storeKinds.filter((kind) => kind !== 'memory'))(
  'beside the first release on %s',
  (kind) => {
    test('its producers and consumers keep working, and what it held when it was killed runs', async () => {
      const { consumer, quick, held, startOld, ...steps } = await setUp(kind)
      await steps.enqueueByOld([
        ...entries('before', 60),
        ...upTo(3).map((n) => ({ tenant: `tenant-${n}`, payload: `stall ${n}` })),
      ])
      await consumer.ask('consume', { ...BRISK, minInactive: 0 })
      await until(() => held.size === 3)
      await steps.consumeByNew()
      for (const round of upTo(6)) {
        const [refused] = await Promise.all([
          steps.enqueueByOld(entries(`old ${round}`, 40)),
          steps.enqueueByNew(entries(`new ${round}`, 40)),
        ])
        expect(refused).toEqual([])
        if (round === 3) await consumer.kill()
      }
      await steps.expectAllToRun()

      const restarted = startOld()
      await restarted.ask('connect')
      expect([await restarted.ask('verify'), await quick.upgrade({ dryRun: true })]).toEqual([
        SOUND,
        { from: 1, to: 2 },
      ])
    })

    test('it can cancel an item that this release has leased', async () => {
      const { producer, quick } = await setUp(kind)
      const { id } = await quick.tenant('acme').enqueue(job, 'running')
      await quick.consume({ handlers: [job.handler(() => new Promise(() => {}))] })
      await until(async () => (await quick.stats()).leased === 1)
      expect(await producer.ask('cancel', { tenant: 'acme', id })).toBe(true)
      expect((await quick.stats()).total).toBe(0)
    })

    test('an upgrade shuts it out by name, and those of its processes that are left lose nothing', async () => {
      const { consumer, quick, startOld, ...steps } = await setUp(kind)
      await consumer.ask('consume', { ...BRISK, minInactive: 0 })
      await steps.enqueueByOld(entries('before', 60))
      expect(await quick.upgrade()).toEqual({ from: 1, to: 2 })
      await steps.enqueueByNew(entries('after', 60))
      // Its leases are left behind, for the first release's consumer to find.
      const stalled = await quick.consume({
        ...BRISK,
        handlers: [other.handler(() => new Promise(() => {}))],
      })
      await steps.enqueueByNew(entries('meanwhile', 60), other)
      await until(() => stalled.status().running > 0)
      await stalled.stop({ timeout: 0 })

      let round = 0
      await until(async () =>
        (await steps.enqueueByOld(entries(`late ${round++}`, 4))).includes('UNSUPPORTED_FORMAT'),
      )
      await expect(startOld().ask('connect')).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' })
      await consumer.kill()
      await steps.consumeByNew()
      await steps.expectAllToRun()
      expect(await quick.upgrade()).toEqual({ from: 2, to: 2 })
    })
  },
)
