import type { Clock } from './clock.js'

/** Wakes one waiting loop. A ring while nobody waits is kept, so none is missed. */
export class Bell {
  readonly #clock: Clock
  #rung = false
  #wake: (() => void) | undefined

  constructor(clock: Clock) {
    this.#clock = clock
  }

  readonly ring = (): void => {
    if (this.#rung) return
    this.#rung = true
    this.#wake?.()
  }

  /** Resolves soon after the next ring, or at `deadline`. Rings in quick succession count once. */
  async wait(deadline: number): Promise<void> {
    if (!this.#rung) {
      const timer = this.#clock.after(deadline - this.#clock.now(), this.ring)
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
      this.#wake = undefined
      timer.cancel()
    }
    await new Promise<void>((resolve) => this.#clock.soon(resolve))
    this.#rung = false
  }
}
