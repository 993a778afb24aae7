import { Cron } from 'croner'
import { expect, onTestFinished, test, vi } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { createTestQueue } from '../../../src/testing/index.js'
import { upTo } from '../../support/handlers.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<number>('job')

test('a schedule that is declared with startAt: new Date() at each start goes on firing', async () => {
  const queue = await createTestQueue({ handlers: [job.handler(() => {})] })
  onTestFinished(() => queue.close())
  for (const _ of upTo(10)) {
    await queue
      .tenant('acme')
      .schedules.declare('hourly', job, 0, { every: '1h', startAt: queue.now() })
    await queue.advance('40m')
  }
  expect(queue.enqueued(job)).toHaveLength(7)
})

test('catching up walks back through each timetable once, and through few in one transaction', async () => {
  const { world, clock, quick, acme, link } = await openWorld('memory')
  for (const n of upTo(6))
    await acme.schedules.declare(`s${n}`, job, n, {
      cron: '* * * * *',
      missed: 'all',
      maxMissed: 300,
    })
  clock.jump(86_400_000)
  const { mock, mockRestore } = vi.spyOn(Cron.prototype, 'previousRuns')
  onTestFinished(mockRestore)
  const stepsByCommit = [0]
  link.beforeCommit = () => stepsByCommit.push(mock.calls.length)
  let runs = 0
  await quick.consume({ handlers: [job.handler(() => void runs++)] })
  await world.settle()
  expect([runs, mock.calls.length]).toEqual([1_800, 1_800])
  expect(
    Math.max(...stepsByCommit.slice(1).map((steps, index) => steps - stepsByCommit[index])),
  ).toBe(600)
})
