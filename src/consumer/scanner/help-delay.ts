import { LEAST_PATIENCE } from '../shared/candidate.js'

const MOST_PATIENCE = 1_000
const HALF_LIFE = 10_000

/**
 * How long work is left to the consumer whose shard it is in. Help that collides is only more load
 * on a fleet that is already behind, so each collision makes a consumer wait longer, for a while.
 */
export class Patience {
  #length = LEAST_PATIENCE
  #at = 0

  at(now: number): number {
    return Math.max(
      LEAST_PATIENCE,
      Math.round(this.#length / 2 ** (Math.abs(now - this.#at) / HALF_LIFE)),
    )
  }

  recordCollision(now: number): void {
    this.#length = Math.min(MOST_PATIENCE, 1.5 * this.at(now))
    this.#at = now
  }
}
