import { pino } from 'pino'
import { expect, onTestFinished, test } from 'vitest'
import { connect } from '../../../src/index.js'
import { SOUND } from '../../support/handlers.js'
import { payload, report } from './support.js'

test('a schedule moves with its tenant, and fires in the new cluster', async () => {
  const clusters = { east: 'memory:', west: 'memory:' }
  const quick = await connect({ clusters }, { logger: pino({ level: 'silent' }) })
  onTestFinished(() => quick.close())
  const acme = quick.tenant('acme')
  const declared = await acme.schedules.declare('s', report, payload, { every: 100, maxRuns: 1 })
  await acme.moveTo((await acme.cluster()) === 'east' ? 'west' : 'east')
  expect(await acme.schedules.list()).toEqual([declared])
  expect(await quick.verify()).toEqual(SOUND)
  const occurrence = await new Promise((resolve, reject) => {
    quick
      .consume({ handlers: [report.handler((_, { schedule }) => resolve(schedule))] })
      .catch(reject)
  })
  expect(occurrence).toEqual({ name: 's', at: declared.nextRunAt, trigger: 'timetable' })
})
