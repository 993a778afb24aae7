import type { Clock } from '../base/clock.js'

/**
 * A slow read is cached for this many times as long as it took, which bounds the load on the store.
 */
const CACHE_FACTOR = 4
const MAX_CACHE_TIME = 10_000

/** Shares one read of the store among all callers, while it runs and for a while after. */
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
    const cacheFor = (time: number): void => {
      this.#staleAt = this.#clock.now() + Math.max(this.#freshFor, Math.min(time, MAX_CACHE_TIME))
    }
    this.#staleAt = Number.POSITIVE_INFINITY
    this.#latest = this.#read()
    this.#latest.then(
      () => cacheFor(CACHE_FACTOR * (this.#clock.now() - startedAt)),
      () => cacheFor(0),
    )
    return this.#latest
  }
}
