// What the scripts that write the fixtures share.
import { syncBuiltinESMExports } from 'node:module'
import os from 'node:os'
import { setTimeout } from 'node:timers/promises'
import { pino } from 'pino'
import { systemClock } from '../../dist/base/clock.js'
import { systemRandom } from '../../dist/base/random.js'
import { openQuick } from '../../dist/client/open-quick.js'
import { readAll } from '../../dist/store/paging.js'

export const NOW = Date.UTC(2025, 0, 1)

// A heartbeat names its host.
os.hostname = () => 'fixture-host'
syncBuiltinESMExports()

/** A connection to these stores, by name, at a time that stands still. */
export function connectTo(stores) {
  return openQuick(
    new Map(Object.entries(stores).map(([name, store]) => [name, async () => store])),
    { namespace: 'fixture', create: true, shards: 4, timeout: 10_000 },
    {
      clock: { ...systemClock, now: () => NOW },
      random: systemRandom,
      log: pino({ enabled: false }),
    },
  )
}

export function dump({ db, keys }) {
  return db.read((tx) => readAll(tx, keys.space.range()))
}

export async function until(isSettled) {
  for (let polls = 0; !(await isSettled()); polls++) {
    if (polls === 100)
      throw new Error(`The consumer did not get to the state that is wanted: ${isSettled}`)
    await setTimeout(100)
  }
}

/** A real stack would name the folders of whoever wrote the fixture. */
export const withStack = (error) => Object.assign(error, { stack: `${error}\n    at handler` })
