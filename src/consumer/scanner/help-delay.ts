import { MIN_HELP_DELAY } from '../shared/candidate.js'

const MAX_HELP_DELAY = 1_000
/** On an overloaded store all work is late, and helping with it would only make more collisions. */
const MAX_HELP_VISITS = 8
const HALF_LIFE = 10_000

/**
 * How long a consumer leaves work to the owner of its shard before helping. Two consumers that
 * visit one pointer collide, which only adds load to a fleet that is already behind. So each
 * collision lengthens the delay, which then decays.
 */
export class HelpDelay {
  #length = MIN_HELP_DELAY
  #at = 0

  at(now: number): number {
    return Math.max(
      MIN_HELP_DELAY,
      Math.round(this.#length / 2 ** (Math.abs(now - this.#at) / HALF_LIFE)),
    )
  }

  /** `visitTime` is how long the visit that was lost took. */
  recordCollision(visitTime: number, now: number): void {
    const longest = Math.max(MAX_HELP_DELAY, MAX_HELP_VISITS * visitTime, this.at(now))
    this.#length = Math.min(longest, 1.5 * this.at(now))
    this.#at = now
  }
}
