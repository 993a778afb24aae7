import { describe, expect, test } from 'vitest'
import { encode, records } from '../../../src/base/records.js'
import { SCHEDULE_ID } from '../../../src/features/schedule/keys.js'
import type { Row } from '../../../src/store/store.js'
import { clearAlarm } from '../../../src/zone/alarm.js'
import { SOUND } from '../../support/handlers.js'
import { storeKinds } from '../../support/stores.js'
import { at, HOUR, MINUTE, openSchedules, payload, report } from './support.js'

const withDefinition = (change: object) => (value: Buffer) => {
  const record = records.Schedule.decode(value)
  return encode(records.Schedule, { ...record, definition: { ...record.definition, ...change } })
}

describe.each(storeKinds)('on %s', (kind) => {
  async function openWithChanged(change: (value: Buffer) => Buffer) {
    const opened = await openSchedules(kind)
    for (const name of ['bad', 'good'])
      await opened.schedules.declare(name, report, payload, { cron: '@hourly' })
    const key = opened.keysOf('acme').feature(SCHEDULE_ID).key('bad')
    const rewrite = (to: typeof change) =>
      opened.tamper(async (tx) => tx.set(key, to((await tx.get(key)) as Buffer)))
    await rewrite(change)
    await opened.consume()
    await opened.visit(HOUR)
    return { ...opened, rewrite, names: () => opened.runs.map(({ schedule }) => schedule?.name) }
  }

  test.each([
    ['bytes that are no record', () => Buffer.of(0xff, 0xff)],
    ['an empty record', () => Buffer.alloc(0)],
    ['an impossible rate', withDefinition({ cron: '', every: -1 })],
  ])(
    'a schedule with %s stalls nothing, is reported, and can be declared again',
    async (_, change) => {
      const { schedules, quick, visit, names, logs } = await openWithChanged(change)
      expect(names()).toEqual(['good'])
      expect(logs).toContainEqual(
        expect.objectContaining({ schedule: 'bad', msg: 'A schedule cannot fire' }),
      )
      expect((await schedules.list()).map(({ state }) => state)).toEqual(['damaged', 'active'])
      expect((await quick.verify()).problems).toMatchObject([
        { message: expect.stringMatching(/'bad' is damaged/) },
      ])
      await expect(schedules.pause('bad')).rejects.toMatchObject({ code: 'CORRUPT_RECORD' })
      await schedules.declare('bad', report, payload, { cron: '@hourly' })
      await visit(2 * HOUR)
      expect(names().sort()).toEqual(['bad', 'good', 'good'])
      expect(await quick.verify()).toEqual(SOUND)
    },
  )

  test('a time zone that the consumer does not know stalls only its schedule, which loses nothing', async () => {
    const { schedules, quick, visit, names, rewrite, times } = await openWithChanged(
      withDefinition({ timeZone: 'Mars/Olympus' }),
    )
    expect(names()).toEqual(['good'])
    expect(await schedules.get('bad')).toMatchObject({
      state: 'stalled',
      problem: expect.stringMatching(/Mars/),
    })
    expect(await quick.verify()).toEqual(SOUND)
    await rewrite(withDefinition({ timeZone: 'UTC' }))
    await visit(HOUR + MINUTE)
    expect(times()).toEqual([HOUR, HOUR])
  })

  test('verify finds a lost alarm, which a pause and a resume bring back', async () => {
    const { schedules, quick, tamper, keysOf } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { every: '1h' })
    const alarm = { at: Number(at(HOUR)), owner: SCHEDULE_ID, name: 's' }
    await tamper((tx) => clearAlarm({ tx, keys: keysOf('acme').jobs }, alarm))
    expect((await quick.verify()).problems).toMatchObject([
      { message: expect.stringMatching(/'s' has no alarm/) },
    ])
    await schedules.pause('s')
    await schedules.resume('s')
    expect(await quick.verify()).toEqual(SOUND)
  })

  test('verify finds an item whose id is not that of its occurrence', async () => {
    const { schedules, quick, tamper, keysOf, rowsIn } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { every: '1h' })
    await schedules.runNow('s')
    const [[key, value]] = (await rowsIn(keysOf('acme').jobs.section('order'))) as [Row]
    const item = { ...records.Item.decode(value), traits: { schedule: { name: 't' } } }
    await tamper((tx) => tx.set(key, encode(records.Item, item)))
    expect((await quick.verify()).problems).toMatchObject([
      { message: expect.stringMatching(/schedule 't'/) },
    ])
  })

  test('a fixed delay goes on after a run whose record was damaged', async () => {
    const { schedules, tamper, keysOf, rowsIn, consume, visit, times } = await openSchedules(kind)
    await schedules.declare('s', report, payload, { afterEachRun: '1m' })
    await schedules.runNow('s')
    const [[key]] = (await rowsIn(keysOf('acme').jobs.section('order'))) as [Row]
    await tamper((tx) => tx.set(key, Buffer.of(0xff)))
    await consume()
    await visit(HOUR, HOUR + MINUTE)
    expect(times()).toEqual([HOUR + MINUTE])
  })
})
