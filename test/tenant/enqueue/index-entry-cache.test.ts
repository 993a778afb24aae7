import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { recorder, SOUND } from '../../support/handlers.js'
import { hasFoundationDb } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const job = defineJob<number>('job')

describe.runIf(hasFoundationDb)(
  'an enqueue on FoundationDB for a tenant that was just seen',
  () => {
    async function open() {
      const opened = await openWorld('foundationdb')
      for (const payload of [1, 2, 3]) await opened.acme.enqueue(job, payload)
      return { ...opened, other: (await opened.world.connect()).quick }
    }

    test('reads nothing', async () => {
      const { acme, link } = await open()
      const { reads } = link.traffic
      await acme.enqueue(job, 4)
      expect([link.traffic.reads - reads, (await acme.stats()).total]).toEqual([0, 4])
    })

    test('makes a new pointer if the old one has been collected since', async () => {
      const { world, clock, quick, acme, other } = await open()
      const consumer = await other.consume({
        handlers: [recorder(job, clock, 0).handler],
        minInactive: 0,
        leaseDuration: 10,
      })
      await world.advance(10)
      await world.finish(consumer.stop())
      await acme.enqueue(job, 4)
      expect([(await acme.stats()).total, await quick.verify()]).toEqual([1, SOUND])
    })

    test('obeys a limit that another process has set since', async () => {
      const { acme, other } = await open()
      await other.tenant('acme').configure({ maxBacklog: 3 })
      await expect(acme.enqueue(job, 4)).rejects.toMatchObject({ code: 'BACKLOG_FULL' })
    })
  },
)
