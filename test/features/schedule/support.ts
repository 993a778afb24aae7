import { defineJob, type HandlerContext } from '../../../src/index.js'
import { recorder } from '../../support/handlers.js'
import type { StoreKind } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

export const SECOND = 1_000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR
/** Where the controlled clock starts. */
export const START = Date.UTC(2030, 0, 1)

export const report = defineJob<{ pages: number }>('report')
export const payload = { pages: 1 }

export const at = (offset: number) => new Date(START + offset)
export const offsetOf = ({ schedule }: HandlerContext) => Number(schedule?.at) - START

/** A world whose consumer records the runs of `report`, which take no time unless they are `held`. */
export async function openSchedules(kind: StoreKind, { held = false } = {}) {
  const opened = await openWorld(kind, { shards: 1 })
  const { world, quick, clock, acme } = opened
  const reports = recorder(report, clock, held ? undefined : 0)
  return {
    ...opened,
    schedules: acme.schedules,
    runs: reports.runs,
    handler: reports.handler,
    times: () => reports.runs.map(offsetOf),
    // Tests jump over time, which a short lease would not outlive.
    consume: () => quick.consume({ handlers: [reports.handler], leaseDuration: '1d' }),
    /** Jumps to each of these times since the start, and lets consumers do what is due. */
    async visit(...offsets: number[]) {
      for (const offset of offsets) {
        await world.settle()
        clock.jump(START + offset - clock.now())
        await world.settle()
      }
    },
  }
}
