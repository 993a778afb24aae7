/** How far ahead a consumer reads: what its workers will start in about this many milliseconds. */
export const HORIZON = 50

/** Counts finished items, and forgets them smoothly, so that it reads about as many as one horizon holds. */
export class Pace {
  #count = 0
  #at = 0

  read(now: number): number {
    if (now !== this.#at) {
      this.#count *= Math.exp(-Math.abs(now - this.#at) / HORIZON)
      this.#at = now
    }
    return this.#count
  }

  /** A slow item counts for less: its worker will not be free again within the horizon. */
  record(now: number, duration: number): void {
    this.#count = this.read(now) + (duration > HORIZON ? HORIZON / duration : 1)
  }
}
