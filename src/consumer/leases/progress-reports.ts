import type { Clock, Timer } from '../../base/clock.js'

const INTERVAL = 250

/**
 * The latest progress that each handler of one lease has reported. Calls `onDue` at most once per
 * `INTERVAL`, to have the reports stored.
 */
export class ProgressReports {
  /** Whether a report has waited for `INTERVAL`, and should now be stored. */
  isDue = false
  readonly #byPosition = new Map<number, Buffer>()
  readonly #clock: Clock
  readonly #onDue: () => void
  #timer: Timer | undefined

  constructor(clock: Clock, onDue: () => void) {
    this.#clock = clock
    this.#onDue = onDue
  }

  report(position: number, value: Buffer): void {
    this.#byPosition.set(position, value)
    this.#timer ??= this.#clock.after(INTERVAL, () => {
      this.#timer = undefined
      this.isDue = true
      this.#onDue()
    })
  }

  forget(position: number): void {
    this.#byPosition.delete(position)
  }

  /** Returns the reports for an update of the lease, and resets `isDue`. */
  take(): ReadonlyMap<number, Buffer> {
    this.isDue = false
    return new Map(this.#byPosition)
  }

  close(): void {
    this.#timer?.cancel()
  }
}
