import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { defineJob } from '../../../src/index.js'
import { SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { at, DAY, HOUR, MINUTE, openSchedules, payload, report, SECOND } from './support.js'

describe.each(storeKinds)('on %s', (kind) => {
  test('declaring the same again changes no key, not even of a paused or a finished schedule', async () => {
    const { schedules, consume, visit, rowsIn, keysOf } = await openSchedules(kind)
    const declare = async () => [
      await schedules.declare('due', report, payload, { every: '1h' }),
      await schedules.declare('held', report, payload, { cron: '0 3 * * *' }),
      await schedules.declare('over', report, payload, { every: '1m', endAt: at(MINUTE) }),
    ]
    await declare()
    await schedules.pause('held')
    await consume()
    await visit(5 * MINUTE)
    const before = await rowsIn(keysOf('acme').space.range())
    expect((await declare()).map(({ state }) => state)).toEqual(['active', 'paused', 'finished'])
    expect(await rowsIn(keysOf('acme').space.range())).toEqual(before)
  })

  test('a new payload keeps the next time, and a new timing moves it', async () => {
    const { schedules, consume, visit, runs, quick } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { every: '1h' })
    await consume()
    await visit(10 * MINUTE)
    expect((await schedules.declare('s', report, { pages: 2 }, { every: '1h' })).nextRunAt).toEqual(
      at(HOUR),
    )
    await visit(HOUR)
    await schedules.declare('s', report, { pages: 3 }, { cron: '15 1 * * *' })
    await visit(HOUR + 15 * MINUTE, 2 * HOUR)
    expect(runs.map((run) => [run.payload.pages, run.schedule?.at])).toEqual([
      [2, at(HOUR)],
      [3, at(HOUR + 15 * MINUTE)],
    ])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a change loses no occurrence that is due, and more runs revive a finished schedule', async () => {
    const { schedules, consume, visit, times } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { every: '1h', maxRuns: 1 })
    await visit(HOUR + MINUTE)
    await schedules.declare('s', report, payload, { every: '1h', maxRuns: 1, endAt: at(DAY) })
    await consume()
    await visit(2 * HOUR - MINUTE, 2 * HOUR + MINUTE)
    await schedules.declare('s', report, payload, { every: '1h', maxRuns: 2, endAt: at(DAY) })
    await visit(3 * HOUR, 4 * HOUR)
    expect(times()).toEqual([HOUR, 3 * HOUR])
  })

  test('a new fixed delay counts from the end of the last run', async () => {
    const { schedules, consume, visit } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { afterEachRun: '1h', startAt: at(0) })
    await consume()
    await visit(0, 10 * MINUTE)
    expect(await schedules.declare('s', report, payload, { afterEachRun: '15m' })).toMatchObject({
      runs: 1,
      nextRunAt: at(15 * MINUTE),
    })
  })

  test('a deleted schedule never fires, and what it has enqueued still runs', async () => {
    const { schedules, consume, visit, runs, quick, rowsIn, keysOf } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { afterEachRun: '1m' })
    await schedules.declare('t', report, payload, { every: '1m' })
    await schedules.runNow('s')
    await visit(MINUTE)
    expect([
      await schedules.delete('s'),
      await schedules.delete('t'),
      await schedules.delete('t'),
    ]).toEqual([true, true, false])
    await consume()
    await visit(2 * MINUTE, DAY)
    expect(runs).toMatchObject([{ schedule: { name: 's', trigger: 'manual' } }])
    expect(await rowsIn(keysOf('acme').space.range())).toEqual([])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a delete that commits while a visit is firing the schedule wins', async () => {
    const { world, schedules, consume, visit, runs, link } = await openSchedules(kind)
    const other = (await world.connect()).quick.tenant('acme')
    await schedules.declare('s', report, payload, { every: '1s' })
    await consume()
    await visit(SECOND - 1)
    let deletion: Promise<boolean> | undefined
    link.beforeCommit = () => (deletion ??= other.schedules.delete('s'))
    await visit(SECOND, 2 * SECOND)
    expect([await deletion, runs]).toEqual([true, []])
  })

  test('a pause leaves its occurrences out, and a backfill enqueues exactly those, once', async () => {
    const { schedules, consume, visit, times, quick } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { cron: '@hourly', missed: 'all' })
    await consume()
    await visit(HOUR)
    expect(await schedules.pause('s')).not.toHaveProperty('nextRunAt')
    await visit(2 * HOUR, 3 * HOUR + MINUTE)
    expect((await schedules.resume('s')).nextRunAt).toEqual(at(4 * HOUR))
    await visit(4 * HOUR)
    const range = { from: at(HOUR), to: at(DAY) }
    expect(await schedules.backfill('s', range)).toEqual({
      occurrences: 4,
      enqueued: 2,
      skipped: 2,
    })
    await visit(4 * HOUR)
    expect(await schedules.backfill('s', range)).toEqual({
      occurrences: 4,
      enqueued: 0,
      skipped: 4,
    })
    await visit(5 * HOUR)
    expect(times()).toEqual([1, 4, 2, 3, 5].map((hour) => hour * HOUR))
    expect(await schedules.backfill('s', { ...range, rerun: true })).toMatchObject({ enqueued: 5 })
    expect(await schedules.backfill('s', { ...range, rerun: true, dryRun: true })).toMatchObject({
      occurrences: 5,
    })
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('an overdue occurrence that a backfill has enqueued does not fire again', async () => {
    const { schedules, acme, consume, visit, times } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { every: '1h' })
    await visit(HOUR)
    await schedules.backfill('s', { from: at(HOUR), to: at(HOUR) })
    await acme.cancel('q_schedule_s@2030-01-01T01:00:00.000Z')
    await consume()
    await visit(HOUR, 2 * HOUR)
    expect(times()).toEqual([2 * HOUR])
  })

  test('a long backfill goes in steps, and the same call finishes one that was stopped', async () => {
    const { schedules, acme } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { every: '1m' })
    const range = { from: at(-500 * MINUTE), to: at(-MINUTE) }
    await expect(schedules.backfill('s', { ...range, limit: 499 })).rejects.toThrow(
      /'s' has more than 499/,
    )
    expect(await schedules.backfill('s', { ...range, dryRun: true })).toMatchObject({
      enqueued: 500,
    })
    expect((await acme.stats()).total).toBe(0)
    const stop = new AbortController()
    const onProgress = () => stop.abort(new Error('enough'))
    await expect(
      schedules.backfill('s', { ...range, signal: stop.signal, onProgress }),
    ).rejects.toThrow('enough')
    expect(await schedules.backfill('s', range)).toEqual({
      occurrences: 500,
      enqueued: 300,
      skipped: 200,
    })
    expect((await acme.stats()).total).toBe(500)
  })

  test('where runs may not overlap, runNow gives the open one, and a backfill goes one at a time', async () => {
    const { schedules, consume, visit, runs, times, quick } = await openSchedules(kind, {
      held: true,
    })
    await schedules.declare('s', report, payload, { every: '1h', overlap: 'skip' })
    await schedules.pause('s')
    const { id } = await schedules.runNow('s')
    await visit(SECOND)
    expect(await schedules.runNow('s')).toEqual({ id, created: false })
    await schedules.backfill('s', { from: at(-2 * HOUR), to: at(-HOUR) })
    await consume()
    for (const count of [1, 2, 3]) {
      await visit(SECOND)
      expect(runs).toHaveLength(count)
      expect(await quick.verify()).toEqual(SOUND)
      runs.at(-1)?.finish()
    }
    expect(times()).toEqual([0, -2 * HOUR, -HOUR])
    expect(await schedules.get('s')).toMatchObject({ state: 'paused', runs: 0 })
  })

  test('list pages by name, and the longest name still gives an id that other calls accept', async () => {
    const { schedules, acme } = await openSchedules(kind)
    const names = [...upTo(4).map((index) => `s${index}`), 'é'.repeat(64)]
    for (const name of names) await schedules.declare(name, report, payload, { afterEachRun: '1h' })
    const page = async (after?: string) =>
      (await schedules.list({ limit: 3, after })).map(({ name }) => name)
    expect([await page(), await page('s2')]).toEqual([names.slice(0, 3), names.slice(3)])
    expect(await acme.cancel((await schedules.runNow('é'.repeat(64))).id)).toBe(true)
  })
})

test.each([
  [{ cron: '61 * * * *' }, /'61 \* \* \* \*' is not a cron expression.*minute: 61/],
  [{ cron: 'daily' }, /'daily' is not a cron expression/],
  [{ cron: '2031-01-01T00:00:00' }, /is not a cron expression/],
  [{ cron: '0 0 30 2 *' }, /'0 0 30 2 \*' never fires/],
  [{ cron: '0 0 0 1 1 * 2020' }, /never fires/],
  [{ cron: '@daily', timeZone: 'Mars/Olympus' }, /timeZone must be an IANA name.*'Mars\/Olympus'/],
  [{ every: '1h', endAt: at(MINUTE) }, /never fires before its endAt/],
  [{ every: '1h', startAt: at(DAY), endAt: at(HOUR) }, /endAt is before startAt/],
  [{ every: 0 }, /options.every must be from 100ms/],
  [{ every: '1h', cron: '@daily' }, /exactly one of/],
  [undefined, /exactly one of/],
  [{ every: '1h', timeZone: 'UTC' }, /timeZone is set without cron/],
  [{ every: '1h', maxMissed: 3 }, /maxMissed is set without/],
  [{ every: '1h', grace: '1m' }, /grace is set without/],
  [{ every: '1h', missed: 'all', overlap: 'skip' }, /only one of them/],
  [{ afterEachRun: '1h', missed: 'all' }, /Leave out missed/],
  [{ every: '1h', tz: 'UTC' }, /no option 'tz'/],
])('%j is refused by name, and nothing is stored', async (options, message) => {
  const { schedules } = await openSchedules('memory')
  const error = await schedules
    .declare('nightly', report, payload, options as never)
    .catch((thrown) => thrown)
  expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) })
  expect(error.message).toMatch(/^Schedule 'nightly' is refused: /)
  expect(await schedules.list()).toEqual([])
})

test('a bad payload, an unknown name and a bad range are refused', async () => {
  const { schedules } = await openSchedules('memory')
  const checked = defineJob('checked', { schema: z.string().min(2) })
  const every = { every: '1h' } as const
  await expect(schedules.declare('s', checked, 'x', every)).rejects.toThrow(
    /'s' is refused: .*schema refuses/,
  )
  await expect(schedules.declare('s', checked, 'x'.repeat(9_000), every)).rejects.toMatchObject({
    code: 'PAYLOAD_TOO_LARGE',
  })
  await expect(schedules.declare('s', 'checked' as never, 'xx', every)).rejects.toThrow(/defineJob/)
  for (const call of ['pause', 'resume', 'runNow'] as const)
    await expect(schedules[call]('s')).rejects.toMatchObject({ code: 'SCHEDULE_NOT_FOUND' })
  await schedules.declare('s', checked, 'xx', { afterEachRun: '1h' })
  await expect(schedules.backfill('s', { from: at(0), to: at(-1) })).rejects.toThrow(
    /no earlier than/,
  )
  await expect(schedules.backfill('s', undefined as never)).rejects.toThrow(/options.from/)
  await expect(schedules.backfill('s', { from: at(-DAY), to: at(0) })).rejects.toThrow(
    /no times to backfill/,
  )
})
