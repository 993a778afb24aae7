import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { upTo } from '../../support/handlers.js'
import { scratchFolder } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const module = new URL('./handlers.js', import.meta.url)
/** Child processes take real time, while the queue's clock stands still. */
const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: 30_000, interval: 10 })

test('isolated handlers run in a pool of child processes, with their payload, item and log', async () => {
  const { clock, quick, acme, logs } = await openWorld('memory')
  const job = defineJob<{ n: number }>('report')
  await acme.enqueueMany(
    job,
    upTo(8).map((n) => ({ payload: { n } })),
  )
  await quick.consume({ handlers: [job.isolatedHandler(module, { concurrency: 2 })] })
  await eventually(async () => expect((await acme.stats()).total).toBe(0))
  expect(logs.map(({ n }) => n).sort()).toEqual(upTo(8))
  expect(logs[0]).toMatchObject({ msg: 'ran', tenant: 'acme', type: 'report', seen: clock.now() })
  const children = new Set(logs.map(({ child }) => child))
  expect([children.size, children.has(process.pid)]).toEqual([2, false])
})

test('a CPU-bound handler does not block lease renewal, and does not survive its timeout', async () => {
  const { world, quick, acme } = await openWorld('memory')
  const job = defineJob<string>('spin', { timeout: '5s', retry: { maxAttempts: 1 } })
  const pidFile = join(scratchFolder(), 'pid')
  const { id } = await acme.enqueue(job, pidFile)
  await quick.consume({
    handlers: [job.isolatedHandler(module, { export: 'spin' })],
    leaseDuration: '1s',
  })
  await eventually(() => expect(existsSync(pidFile) && readFileSync(pidFile, 'utf8')).toBeTruthy())
  await world.advance(4_999)
  expect(await acme.item(id)).toMatchObject({ state: 'leased', errorCount: 0 })
  await world.advance(1_001)
  expect(await acme.item(id)).toMatchObject({
    state: 'dead',
    errors: [{ name: 'HANDLER_TIMEOUT' }],
  })
  await eventually(() =>
    expect(() => process.kill(Number(readFileSync(pidFile, 'utf8')), 0)).toThrow('ESRCH'),
  )
})

test("the signal reaches the child, with the consumer's reason", async () => {
  const { world, quick, acme, logs } = await openWorld('memory')
  const job = defineJob('listen', { timeout: '1s' })
  await acme.enqueue(job, null)
  await quick.consume({ handlers: [job.isolatedHandler(module, { export: 'listen' })] })
  await eventually(() => expect(logs).toHaveLength(1))
  await world.advance(1_000)
  await eventually(() => expect(logs[1]).toMatchObject({ msg: 'aborted', code: 'HANDLER_TIMEOUT' }))
})

test.each([
  ['fail', 'transient', 'delayed', { name: 'RangeError', message: 'not now' }],
  ['fail', 'permanent', 'dead', { name: 'PermanentError', message: 'never' }],
  [
    'fail',
    'exit',
    'delayed',
    { name: 'HANDLER_CRASHED', message: expect.stringContaining('code 3') },
  ],
  [
    'absent',
    '',
    'delayed',
    { message: expect.stringContaining('no function as its export absent') },
  ],
])('the export %s, given %j, leaves its item %s', async (name, how, state, error) => {
  const { quick, acme } = await openWorld('memory')
  const job = defineJob<string>('fail')
  const { id } = await acme.enqueue(job, how)
  await quick.consume({ handlers: [job.isolatedHandler(module, { export: name })] })
  await eventually(async () =>
    expect(await acme.item(id)).toMatchObject({ state, errors: [error] }),
  )
})

test('a relative path is refused, since it is not clear what it is relative to', () => {
  expect(() => defineJob('resize').isolatedHandler('./resize.js')).toThrow(
    /module must be an absolute path/,
  )
})
