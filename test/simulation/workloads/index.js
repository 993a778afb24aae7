import { consumers } from './consumers.js'
import { mishaps } from './mishaps.js'
import { operators } from './operators.js'
import { producers } from './producers.js'
import { pullQueues } from './pull-queues.js'

/**
 * A workload has any of these:
 *
 * - `start(world)` starts its processes.
 * - `actions` are what it does during the storm: `{ weight, act(world, process, tenant) }`. Some
 *   seeds leave out one that `isOptional`, or that has a `fault`.
 * - `calm(world, process)` undoes what would keep the work from draining.
 * - `outstanding(world)` lists what has yet to drain.
 * - `clearUp(world, process)` removes what is meant to stay, so that the tenants are empty.
 */
export const WORKLOADS = [mishaps, producers, consumers, operators, pullQueues]
