import type { Logger } from 'pino'
import type { Clock } from './clock.js'
import type { Random } from './random.js'

/** Everything that the queue takes from the world, apart from its store. */
export interface Runtime {
  readonly clock: Clock
  readonly random: Random
  readonly log: Logger
}
