// `base/` has the small tools that every other folder uses: checks on arguments, errors, events,
// encodings and collections. It imports no other folder. The queue takes its time, randomness,
// logger and events from a `Runtime`, so that a simulation can repeat a run exactly.

import type { Logger } from 'pino'
import type { Clock } from './clock.js'
import type { Events } from './events.js'
import type { QuickEvents } from './queue-events.js'
import type { Random } from './random.js'

/** The library's dependencies on the outside world, apart from the store. Tests replace them. */
export interface Runtime {
  readonly clock: Clock
  readonly random: Random
  readonly log: Logger
  readonly events: Events<QuickEvents>
}
