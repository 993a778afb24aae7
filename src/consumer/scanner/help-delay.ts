import { MIN_HELP_DELAY } from '../shared/candidate.js'

const MAX_HELP_DELAY = 1_000
const HALF_LIFE = 10_000

/**
 * How long work is left to the consumer whose shard it is in. Help that collides is only more load
 * on a fleet that is already behind, so each collision makes a consumer wait longer, for a while.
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

  recordCollision(now: number): void {
    this.#length = Math.min(MAX_HELP_DELAY, 1.5 * this.at(now))
    this.#at = now
  }
}
