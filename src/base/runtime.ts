import type { Logger } from 'pino'
import type { Clock } from './clock.js'
import type { Events } from './events.js'
import type { QuickEvents } from './queue-events.js'
import type { Random } from './random.js'

/** Everything that the queue takes from the world or tells it, apart from its store. */
export interface Runtime {
  readonly clock: Clock
  readonly random: Random
  readonly log: Logger
  readonly events: Events<QuickEvents>
}
