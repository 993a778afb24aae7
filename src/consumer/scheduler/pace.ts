const SHORTEST_HORIZON = 50
const LONGEST_HORIZON = 250

/**
 * How far ahead a consumer reads, in milliseconds. It reads again when half is left, and that half
 * must outlast a visit that takes twice as long as usual.
 */
export class Horizon {
  length = SHORTEST_HORIZON
  #visitTime = 0

  /** A lost pointer counts as a slow visit: consumers that meet should come less often, for more. */
  recordVisit(duration: number, wasLost: boolean): void {
    this.#visitTime += ((wasLost ? LONGEST_HORIZON : Math.max(0, duration)) - this.#visitTime) / 16
    this.length = Math.min(LONGEST_HORIZON, Math.max(SHORTEST_HORIZON, 4 * this.#visitTime))
  }
}

/** Counts finished items and forgets them smoothly, so that it reads about one horizon's worth. */
export class Pace {
  readonly #horizon: Horizon
  #count = 0
  #at = 0

  constructor(horizon: Horizon) {
    this.#horizon = horizon
  }

  read(now: number): number {
    if (now !== this.#at) {
      this.#count *= Math.exp(-Math.abs(now - this.#at) / this.#horizon.length)
      this.#at = now
    }
    return this.#count
  }

  /** A slow item counts for less: its worker will not be free again within the horizon. */
  record(now: number, duration: number): void {
    this.#count = this.read(now) + this.#horizon.length / Math.max(duration, this.#horizon.length)
  }
}
