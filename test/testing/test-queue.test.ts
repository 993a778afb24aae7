import { execFile } from 'node:child_process'
import { readFile } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import { defineJob, fanOut, snooze } from '../../src/index.js'
import { createTestQueue, type TestQueueOptions } from '../../src/testing/index.js'
import { SOUND } from '../support/handlers.js'

const START = Date.UTC(2030, 0, 1)
const DAY = 86_400_000
const note = defineJob<string>('note')
const ignore = note.handler(() => {})

async function open(options?: TestQueueOptions) {
  const queue = await createTestQueue({ now: new Date(START), ...options })
  onTestFinished(() => queue.close())
  return { queue, acme: queue.tenant('acme') }
}

test('nothing runs until it is asked for, and then all that is due does, real I/O included', async () => {
  const seen: string[] = []
  const handler = note.handler(async (text) => {
    await readFile(fileURLToPath(import.meta.url))
    if (text === 'first') await acme.enqueue(note, 'second')
    seen.push(text)
  })
  const { queue, acme } = await open({ handlers: [handler] })
  const { id } = await acme.enqueue(note, 'first')
  await acme.enqueue(note, 'later', { delay: 1 })
  expect(await acme.item(id)).toMatchObject({ state: 'ready' })
  const { ran, failed } = await queue.runDue()
  expect([seen, failed]).toEqual([['first', 'second'], []])
  expect(ran[0]).toEqual({ tenant: 'acme', type: 'note', id, attempt: 1, at: new Date(START) })
  expect(await acme.peek()).toMatchObject([{ payload: 'later' }])
  expect(await queue.quick.verify()).toEqual(SOUND)
})

test('a backlog of many tenants runs without the clock moving', async () => {
  const { queue } = await open({ handlers: [ignore] })
  const entries = Array.from({ length: 40 }, () => ({ payload: '' }))
  for (let n = 0; n < 50; n++) await queue.tenant(`t${n}`).enqueueMany(note, entries)
  expect((await queue.runDue()).ran).toHaveLength(2_000)
  expect(queue.now()).toEqual(new Date(START))
})

test('thirty days pass in a few steps, and each item runs at its own time', async () => {
  const daily = defineJob('daily')
  const { queue, acme } = await open({ handlers: [ignore, daily.handler(() => snooze('1d'))] })
  await acme.enqueue(daily, null)
  await queue.tenant('zeta').enqueue(note, '', { delay: 1.5 * DAY })
  await acme.enqueue(defineJob('unhandled'), null)
  const commits = vi.spyOn(queue.quick.connection.clusters.opened[0].db, 'write')
  const { ran } = await queue.advance('30d')
  expect(ran.map(({ at }) => (at.getTime() - START) / DAY)).toEqual([
    ...[0, 1, 1.5],
    ...Array.from({ length: 29 }, (_, day) => day + 2),
  ])
  expect(commits.mock.calls.length).toBeLessThan(300)
  expect(queue.now()).toEqual(new Date(START + 30 * DAY))
})

test("a schedule's occurrences run on time, and are listed", async () => {
  const { queue, acme } = await open({ handlers: [ignore] })
  await acme.schedules.declare('nightly', note, 'tidy', { cron: '30 2 * * *' })
  const { ran } = await queue.advance('3d')
  const times = [0, 1, 2].map((day) => new Date(START + day * DAY + 9_000_000))
  expect(ran.map(({ at }) => at)).toEqual(times)
  expect(queue.enqueued(note)).toMatchObject(times.map((vestsAt) => ({ payload: 'tidy', vestsAt })))
})

test('failures are reported, and retried when their backoff has passed', async () => {
  const flaky = defineJob('flaky', {
    retry: { maxAttempts: 2, inline: 0, backoff: { initial: '1m', jitter: 0 } },
  })
  const error = new Error('no')
  const { queue, acme } = await open({ handlers: [flaky.handler(() => Promise.reject(error))] })
  await acme.enqueue(flaky, null)
  expect((await queue.advance('59s')).failed).toMatchObject([{ error, willRetry: true }])
  expect((await queue.advance('1s')).failed).toMatchObject([{ attempt: 2, willRetry: false }])
  expect((await acme.stats()).dead).toBe(1)
})

test('a handler that enqueues itself without end is named', async () => {
  const endless = note.transactionalHandler((_, tx) => tx.enqueue(note, ''))
  const { queue, acme } = await open({ handlers: [endless], maxRuns: 20 })
  await acme.enqueue(note, '')
  await expect(queue.advance('1d')).rejects.toThrow(/after 20 runs, mostly of .note./)
  expect(queue.now()).toEqual(new Date(START))
})

test('every committed enqueue is listed once, from wherever it came', async () => {
  const split = defineJob('split')
  const splitter = split.transactionalHandler(async (_, tx) => {
    await tx.enqueue(note, 'from a handler')
    return fanOut([{ job: note, payload: 'child' }], { afterAll: { job: note, payload: 'last' } })
  })
  const { queue, acme } = await open({ handlers: [ignore, splitter] })
  const large = 'x'.repeat(100_000)
  await acme.enqueue(note, large, { id: 'once', delay: '1h' })
  await acme.enqueue(note, 'refused', { id: 'once' })
  await acme.queue('pull').enqueue('no job')
  const abandoned = acme.transact((tx) => tx.enqueue(note, '').then(() => Promise.reject('no')))
  await expect(abandoned).rejects.toBe('no')
  await queue.quick.local().enqueue(split, { n: 1 })
  await queue.advance('1h')

  const payloads: string[] = queue.enqueued(note).map(({ payload }) => payload)
  expect(payloads).toEqual([large, 'from a handler', 'child', 'last'])
  expect(queue.enqueued()).toMatchObject([
    { tenant: 'acme', type: 'note', id: 'once', vestsAt: new Date(START + 3_600_000) },
    { tenant: '@local:default', payload: { n: 1 } },
    {},
    {},
    { vestsAt: undefined },
  ])
  queue.clearEnqueued()
  expect(queue.enqueued()).toEqual([])
})

test('with no handlers, items wait and still expire', async () => {
  const { queue, acme } = await open()
  await acme.enqueueMany(note, [{ payload: 'stays' }, { payload: 'goes', expiresIn: '1h' }])
  expect((await queue.advance('1h')).ran).toEqual([])
  expect(await acme.peek()).toMatchObject([{ payload: 'stays' }])
})

test('transactions that conflict finish without the clock moving', async () => {
  const add = note.transactionalHandler(async (_, tx) =>
    tx.data.set(['n'], ((await tx.data.get<number>(['n'])) ?? 0) + 1),
  )
  const { queue, acme } = await open({ handlers: [add], concurrency: 8 })
  await acme.enqueueMany(note, new Array(16).fill({ payload: '' }))
  await queue.runDue()
  expect(await acme.transact((tx) => tx.data.get(['n']))).toBe(16)
})

test('closing ends a call whose handler hangs', async () => {
  const hang = note.handler(() => queue.close().then(() => new Promise(() => {})))
  const { queue, acme } = await open({ handlers: [hang] })
  await acme.enqueue(note, '')
  await expect(queue.runDue()).rejects.toMatchObject({ code: 'CLOSED' })
  await expect(queue.runDue()).rejects.toMatchObject({ code: 'CLOSED' })
})

test('bad input is refused by name', async () => {
  await expect(createTestQueue({ now: 5 as never })).rejects.toThrow(/options.now must be a Date/)
  await expect(createTestQueue({ handlers: [note as never] })).rejects.toThrow(/handlers\[0\]/)
  const { queue } = await open()
  await expect(queue.advance(-1)).rejects.toThrow(/duration must be/)
  expect(() => queue.enqueued('note' as never)).toThrow(/job must be a job type/)
})

test("it works beside Vitest's fake timers", async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const { queue, acme } = await open({ handlers: [ignore] })
  await acme.enqueue(note, '', { delay: '1d' })
  expect((await queue.advance('1d')).ran).toHaveLength(1)
  expect(vi.getTimerCount()).toBe(0)
})

test('it works under node:test, and lets the process end', async () => {
  const file = fileURLToPath(new URL('./under-node-test.js', import.meta.url))
  const { stdout } = await promisify(execFile)(process.execPath, ['--test-reporter=tap', file], {
    timeout: 50_000,
  })
  expect(stdout).toContain('# pass 1')
})
