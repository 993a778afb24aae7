import type { Clock, Timer } from '../../base/clock.js'

const INTERVAL = 250

/** What the handlers of one lease have last reported. It asks to be stored a few times a second at most. */
export class ProgressReports {
  /** Whether there is news that has waited long enough. */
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

  /** For an update of the lease. */
  take(): ReadonlyMap<number, Buffer> {
    this.isDue = false
    return new Map(this.#byPosition)
  }

  close(): void {
    this.#timer?.cancel()
  }
}
