import { describe, expect, test } from 'vitest'
import { defineJob, PermanentError } from '../../../src/index.js'
import { SOUND, upTo } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { at, DAY, HOUR, MINUTE, openSchedules, payload, report, SECOND } from './support.js'

describe.each(storeKinds)('on %s', (kind) => {
  test('a cron schedule runs at its time and not before, and tells the handler which run it is', async () => {
    const { schedules, consume, visit, runs, quick } = await openSchedules(kind)
    await schedules.declare('nightly', report, payload, {
      cron: '0 3 * * *',
      timeZone: 'Europe/Paris',
    })
    await consume()
    await visit(2 * HOUR - 1)
    expect(runs).toEqual([])
    await visit(2 * HOUR)
    const id = 'q_schedule_nightly@2030-01-01T02:00:00.000Z'
    expect(runs).toMatchObject([
      {
        payload,
        item: { id },
        schedule: { name: 'nightly', at: at(2 * HOUR), trigger: 'timetable' },
      },
    ])
    expect(await schedules.get('nightly')).toMatchObject({
      runs: 1,
      lastRun: { id, at: at(2 * HOUR) },
      nextRunAt: at(DAY + 2 * HOUR),
    })
    expect(await quick.verify()).toEqual(SOUND)
  })

  test.each([
    ['30 2 * * *', '2030-03-09', ['09T07:30', '10T07:00', '11T06:30']],
    ['30 1 * * *', '2030-11-02', ['02T05:30', '03T05:30', '04T06:30']],
  ])('%s runs once a day as the clocks change after %s', async (cron, day, expected) => {
    const { schedules, consume, visit, runs } = await openSchedules(kind)
    const first = Date.parse(day) - Number(at(0))
    await visit(first)
    await schedules.declare('nightly', report, payload, { cron, timeZone: 'America/New_York' })
    await consume()
    await visit(
      ...upTo(3).flatMap((days) =>
        [5.5, 6.5, 7.5, 8.5].map((hours) => first + days * DAY + hours * HOUR),
      ),
    )
    expect(runs.map(({ schedule }) => schedule?.at.toISOString().slice(8, 16))).toEqual(expected)
  })

  test('an app that restarts more often than its schedule fires, and declares it each time, fires on time', async () => {
    const { world, visit, handler, times } = await openSchedules(kind)
    for (const minutes of [20, 40, 60, 80, 100, 120]) {
      const { quick } = await world.connect()
      await quick.tenant('acme').schedules.declare('hourly', report, payload, { every: '1h' })
      await quick.consume({ handlers: [handler] })
      await visit(minutes * MINUTE)
      await world.finish(quick.close())
    }
    expect(times()).toEqual([HOUR, 2 * HOUR])
  })

  test('many consumers that see a schedule come due make one item of each occurrence', async () => {
    const { world, schedules, visit, handler, times, quick } = await openSchedules(kind)
    await schedules.declare('tick', report, payload, { every: '1s' })
    for (const _ of upTo(5)) await (await world.connect()).quick.consume({ handlers: [handler] })
    await visit(SECOND, 2 * SECOND, 3 * SECOND)
    await world.until(() => times().length >= 3, 900)
    expect(times()).toEqual([SECOND, 2 * SECOND, 3 * SECOND])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a consumer without the handler enqueues the occurrence, with its priority and its keep', async () => {
    const { quick, consume, visit } = await openSchedules(kind)
    const local = quick.local()
    const kept = defineJob<Uint8Array>('kept', { keep: '1h', codec: 'bytes' })
    await local.schedules.declare('sweep', kept, Buffer.of(1, 2), { every: '1m', priority: -3 })
    await consume()
    await visit(MINUTE)
    const schedule = { name: 'sweep', at: at(MINUTE), trigger: 'timetable' }
    expect(await local.peek()).toMatchObject([
      {
        type: 'kept',
        payload: Buffer.of(1, 2),
        priority: -3,
        features: { schedule, keepFor: HOUR },
      },
    ])
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a schedule keeps to its start, its end and its number of runs, and then leaves no pointer', async () => {
    const { schedules, consume, visit, runs, cluster } = await openSchedules(kind)
    await schedules.declare('span', report, payload, {
      every: '1m',
      startAt: at(2 * MINUTE),
      endAt: at(4 * MINUTE),
    })
    await schedules.declare('twice', report, payload, { cron: '* * * * *', maxRuns: 2 })
    await consume()
    await visit(...upTo(7).map((minutes) => minutes * MINUTE), 2 * DAY)
    const minutesOf = (name: string) =>
      runs.flatMap(({ schedule }) => (schedule?.name === name ? schedule.at.getUTCMinutes() : []))
    expect([minutesOf('span'), minutesOf('twice')]).toEqual([
      [2, 3, 4],
      [1, 2],
    ])
    expect((await schedules.list()).map(({ state }) => state)).toEqual(['finished', 'finished'])
    expect(await cluster.db.read((tx) => cluster.topLevel.hasPointer(tx, 'acme'))).toBe(false)
  })

  test.each([
    [{ missed: 'once' }, [10]],
    [{ missed: 'skip' }, []],
    [{ missed: 'skip', grace: '30m' }, [10]],
    [{ missed: 'all', maxMissed: 3 }, [8, 9, 10]],
    [{ missed: 'all', maxRuns: 2 }, [1, 2]],
    [{ missed: 'all', endAt: at(3 * HOUR) }, [1, 2, 3]],
  ] as const)('with %j, ten missed hours give the runs %j', async (policy, hours) => {
    const { schedules, consume, visit, times } = await openSchedules(kind)
    await schedules.declare('hourly', report, payload, { cron: '@hourly', ...policy })
    await visit(10 * HOUR + 30 * MINUTE)
    await consume()
    await visit(10 * HOUR + 30 * MINUTE)
    expect(times()).toEqual(hours.map((hour) => hour * HOUR))
    const { lastSkippedAt } = (await schedules.get('hourly')) ?? {}
    expect(lastSkippedAt).toEqual(hours[0] === 1 ? undefined : at(HOUR))
  })

  test.each([{ cron: '* * * * * *', timeZone: 'Asia/Tokyo' }, { every: '1s' }] as const)(
    'after 30 million missed occurrences of %j, the latest are enqueued in a few transactions',
    async (timing) => {
      const { schedules, consume, visit, times, link, quick } = await openSchedules(kind)
      await schedules.declare('tick', report, payload, { ...timing, missed: 'all', maxMissed: 250 })
      await visit(365 * DAY)
      await consume()
      await visit(365 * DAY)
      expect(times()).toEqual(upTo(250).map((index) => 365 * DAY - (249 - index) * SECOND))
      expect(link.traffic.commits).toBeLessThan(60)
      expect(await quick.verify()).toEqual(SOUND)
    },
  )

  test.each([
    ['allow', [1, 2, 3]],
    ['skip', [1, 3]],
  ] as const)('with overlap %s, a slow run leads to the runs %j', async (overlap, minutes) => {
    const { schedules, consume, visit, runs, times } = await openSchedules(kind, { held: true })
    await schedules.declare('slow', report, payload, { every: '1s', overlap })
    await consume()
    await visit(SECOND, 2 * SECOND)
    runs[0]?.finish()
    await visit(3 * SECOND)
    expect(times()).toEqual(minutes.map((each) => each * SECOND))
  })

  test('a fixed delay counts from the end of each run, whether it completes, dies or is cancelled', async () => {
    const { schedules, acme, consume, visit, runs, times, quick } = await openSchedules(kind, {
      held: true,
    })
    await schedules.declare('poll', report, payload, { afterEachRun: '2s' })
    await consume()
    await visit(2 * SECOND, 5 * SECOND)
    expect(await schedules.get('poll')).not.toHaveProperty('nextRunAt')
    expect(await quick.verify()).toEqual(SOUND)
    runs[0]?.finish()
    await visit(7 * SECOND, 8 * SECOND)
    runs[1]?.fail(new PermanentError('no'))
    await visit(10 * SECOND, 11 * SECOND)
    await acme.cancel(String(runs[2]?.item.id))
    await visit(13 * SECOND)
    expect(times()).toEqual([2, 7, 10, 13].map((each) => each * SECOND))
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('a schedule passes a full backlog once, and then stalls until there is room', async () => {
    const { schedules, acme, consume, visit, times } = await openSchedules(kind)
    await acme.configure({ maxBacklog: 1 })
    await acme.pause()
    await acme.enqueue(defineJob('other'), null)
    await schedules.declare('hourly', report, payload, { every: '1h' })
    await consume()
    await visit(HOUR, 2 * HOUR, 3 * HOUR)
    expect((await acme.stats()).total).toBe(2)
    expect(await schedules.get('hourly')).toMatchObject({
      state: 'stalled',
      problem: expect.stringMatching(/maxBacklog/),
    })
    await acme.resume()
    await visit(3 * HOUR + MINUTE)
    expect(times()).toEqual([HOUR, 3 * HOUR])
    expect((await schedules.get('hourly'))?.state).toBe('active')
  })

  test('more schedules than one visit takes, with the largest payloads, all fire', async () => {
    const { schedules, consume, visit, acme, quick } = await openSchedules(kind)
    const bulky = defineJob<string>('bulky')
    await Promise.all(
      upTo(230).map((index) =>
        schedules.declare(`s${index}`, bulky, 'x'.repeat(8_190), { every: '1m' }),
      ),
    )
    await consume()
    await visit(MINUTE)
    expect((await acme.stats()).total).toBe(230)
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('hundreds of tenants with a daily schedule cost no more between runs than none', async () => {
    const { world, quick, link, consume, visit, runs } = await openSchedules(kind)
    const idleTraffic = async () => {
      await world.advance(5 * SECOND)
      Object.assign(link.traffic, { reads: 0, rows: 0, commits: 0 })
      await world.advance(20 * SECOND)
      return { ...link.traffic }
    }
    await consume()
    const none = await idleTraffic()
    await Promise.all(
      upTo(300).map((index) =>
        quick.tenant(`t${index}`).schedules.declare('daily', report, payload, { cron: '@daily' }),
      ),
    )
    await visit(DAY)
    expect(runs).toHaveLength(300)
    await visit(2 * DAY - HOUR)
    await world.advance(5 * SECOND)
    const between = await idleTraffic()
    expect(between.commits).toBeLessThanOrEqual(none.commits + 1)
    expect(between.reads).toBeLessThanOrEqual(none.reads * 1.2)
    expect(between.rows).toBeLessThan(none.rows + 100)
    await visit(2 * DAY)
    expect(runs).toHaveLength(600)
  })
})
