import type { Clock, Timer } from '../../src/base/clock.js'

/** A clock that moves only when a test moves it. */
export class ManualClock implements Clock {
  /** Callbacks of `soon` that have yet to run. */
  queued = 0
  #now: number
  #timers: { at: number; callback: () => void }[] = []

  constructor(start = Date.UTC(2030, 0, 1)) {
    this.#now = start
  }

  now() {
    return this.#now
  }

  after(delay: number, callback: () => void): Timer {
    const timer = { at: this.#now + Math.max(0, delay), callback }
    const later = this.#timers.findIndex(({ at }) => at > timer.at)
    this.#timers.splice(later === -1 ? this.#timers.length : later, 0, timer)
    return {
      cancel: () => {
        const index = this.#timers.indexOf(timer)
        if (index !== -1) this.#timers.splice(index, 1)
      },
    }
  }

  soon(callback: () => void) {
    this.queued++
    setImmediate(() => {
      this.queued--
      callback()
    })
  }

  get nextTimerAt() {
    return this.#timers[0]?.at ?? Number.POSITIVE_INFINITY
  }

  /** Moves on in one step, as if the process had been blocked, and then fires what is due. */
  jump(milliseconds: number) {
    this.#now += milliseconds
    while (this.nextTimerAt <= this.#now) this.#timers.shift()?.callback()
  }
}
