import { expect } from 'vitest'
import { defineJob } from '../../src/index.js'
import { recorder, SOUND } from '../support/handlers.js'
import type { StoreKind } from '../support/stores.js'
import { openWorld } from '../support/world.js'

export const job = defineJob<unknown>('job', {
  retry: { maxAttempts: 2, backoff: { initial: '1s', jitter: 0 } },
})

/** A world with a handler whose runs go on until the test ends them, unless `duration` is given. */
export async function openFeatureWorld(kind: StoreKind, duration?: number) {
  const opened = await openWorld(kind)
  const { world, clock, quick, link, keysOf, rowsIn } = opened
  const recorded = recorder(job, clock, duration)
  return {
    ...opened,
    ...recorded,
    async consume(options = {}) {
      const consumer = await quick.consume({ handlers: [recorded.handler], ...options })
      await world.settle()
      return consumer
    },
    /** Ends the oldest run that is under way: with `error`, as a failure. */
    async end(error?: unknown) {
      const [run] = recorded.running()
      if (error) run.fail(error)
      else run.finish()
      await world.settle()
    },
    /** Runs `rival` just before this connection's next commit. */
    race(rival: () => unknown) {
      link.beforeCommit = () => {
        link.beforeCommit = undefined
        return rival()
      }
    },
    expectSound: async () => expect(await quick.verify()).toEqual(SOUND),
    expectNothingLeft: async () => expect(await rowsIn(keysOf('acme').space.range())).toEqual([]),
  }
}
