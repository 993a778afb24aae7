import type { Clock } from './clock.js'

/** Wakes one waiting loop. A `notify` while the loop is busy is remembered, so none is missed. */
export class Wakeup {
  readonly #clock: Clock
  #isPending = false
  #wake: (() => void) | undefined

  constructor(clock: Clock) {
    this.#clock = clock
  }

  readonly notify = (): void => {
    if (this.#isPending) return
    this.#isPending = true
    this.#wake?.()
  }

  /**
   * Resolves soon after the next `notify`, or at `deadline`. Several in quick succession count
   * once.
   */
  async wait(deadline: number): Promise<void> {
    if (!this.#isPending) {
      const timer = this.#clock.after(deadline - this.#clock.now(), this.notify)
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
      this.#wake = undefined
      timer.cancel()
    }
    await new Promise<void>((resolve) => this.#clock.soon(resolve))
    this.#isPending = false
  }
}
