import type { Clock } from '../base/clock.js'

/** A slow read rests for this many times as long as it took, which bounds its share of the store. */
const REST_FACTOR = 4
const LONGEST_REST = 10_000

/** One read of the store that any number of watchers share, while it runs and for a while after. */
export class SharedRead<T> {
  readonly #clock: Clock
  readonly #freshFor: number
  readonly #read: () => Promise<T>
  #latest: Promise<T> | undefined
  #staleAt = 0

  constructor(clock: Clock, freshFor: number, read: () => Promise<T>) {
    this.#clock = clock
    this.#freshFor = freshFor
    this.#read = read
  }

  /** A failure is shared too, but never for longer than `freshFor`. */
  get(): Promise<T> {
    if (this.#latest && this.#clock.now() < this.#staleAt) return this.#latest
    const startedAt = this.#clock.now()
    const rest = (time: number): void => {
      this.#staleAt = this.#clock.now() + Math.max(this.#freshFor, Math.min(time, LONGEST_REST))
    }
    this.#staleAt = Number.POSITIVE_INFINITY
    this.#latest = this.#read()
    this.#latest.then(
      () => rest(REST_FACTOR * (this.#clock.now() - startedAt)),
      () => rest(0),
    )
    return this.#latest
  }
}
