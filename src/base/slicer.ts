import type { Clock } from './clock.js'

/** A step is about the work of writing one item, so a slice takes a few milliseconds. */
export const SLICE_STEPS = 256
/** Other work takes several turns of the event loop, and would otherwise wait for a slice in each. */
export const REST = { turns: 8, time: 20 } as const
/**
 * On a crowded event loop every pause is long. Work that has been pausing for this long runs on
 * without, so that its transaction does not grow too old.
 */
const MAX_PAUSING = 2_000

/** Cuts one piece of large work into slices, between which the event loop runs other work. */
export class Slicer {
  readonly #clock: Clock
  #steps = 0
  #firstPausedAt: number | undefined
  /** Resolves when the latest slice may begin. Undefined once it has. */
  #pause: Promise<void> | undefined

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /**
   * Call before taking `steps`, and await the result. Callers that come together are spread over
   * as many slices as they fill, in the order in which they came.
   */
  before(steps: number): Promise<void> | undefined {
    this.#steps += steps
    if (this.#steps <= SLICE_STEPS) return this.#pause
    this.#steps = steps
    this.#firstPausedAt ??= this.#clock.now()
    const pause = Promise.resolve(this.#pause)
      .then(() => this.#rest())
      .then(() => {
        if (this.#pause === pause) this.#pause = undefined
      })
    this.#pause = pause
    return pause
  }

  /** Calls `run` for each slice of `values`. If they fit in one, that is done before it returns. */
  each<T>(values: readonly T[], run: (slice: readonly T[]) => void): Promise<void> | undefined {
    if (values.length > SLICE_STEPS) return this.#eachLater(values, run)
    run(values)
    return undefined
  }

  async #eachLater<T>(values: readonly T[], run: (slice: readonly T[]) => void): Promise<void> {
    for (let start = 0; start < values.length; start += SLICE_STEPS) {
      await this.before(SLICE_STEPS)
      run(values.slice(start, start + SLICE_STEPS))
    }
  }

  async #rest(): Promise<void> {
    const clock = this.#clock
    const start = clock.now()
    if (start - (this.#firstPausedAt as number) > MAX_PAUSING) return
    for (let turn = 0; turn < REST.turns && clock.now() - start < REST.time; turn++)
      await new Promise<void>((resolve) => clock.soon(resolve))
  }
}
