import { archives } from './archives.js'
import { clusters } from './clusters.js'
import { consumers } from './consumers.js'
import { external } from './external.js'
import { flows } from './flows.js'
import { mishaps } from './mishaps.js'
import { operators } from './operators.js'
import { producers } from './producers.js'
import { pullQueues } from './pull-queues.js'
import { schedules } from './schedules.js'
import { results, signals } from './waits.js'

/**
 * A workload has any of these:
 *
 * - `isIn(plan)` says whether a run has it. By default all do.
 * - `start(world)` starts its processes.
 * - `actions` are what it does during the storm: `{ weight, act(world, process, tenant) }`. Some
 *   seeds leave out one that `isOptional`, or that has a `fault`.
 * - `recover(world, process)` ends what the faults left, beside the others, as each may wait for another.
 * - `calm(world, process)` undoes what would keep the work from draining.
 * - `outstanding(world)` lists what has yet to drain.
 * - `settle(world, process)` has the last word once that has drained, before it drains again.
 * - `clearUp(world, process)` removes what is meant to stay, so that the tenants are empty.
 */
const WORKLOADS = [
  mishaps,
  archives,
  clusters,
  producers,
  consumers,
  operators,
  pullQueues,
  signals,
  results,
  flows,
  schedules,
  external,
]

export function workloadsOf({ plan }) {
  return WORKLOADS.filter(({ isIn }) => isIn?.(plan) ?? true)
}
