import * as timers from 'node:timers'
import type { Clock, Timer } from '../base/clock.js'
import { least } from '../base/collections.js'

/** Taken once, so that fake timers which a test installs later do not replace it. */
const { setImmediate } = timers

interface Pending {
  readonly at: number
  readonly callback: () => void
  readonly isStop: boolean
}

/**
 * Time that moves only when it is told to. It sets no real timer, so nothing keeps the process alive,
 * and it counts the work that is ready to run, so it knows when there is none.
 */
export class VirtualTime {
  /** Its timers fire once time has passed them. Heartbeats are on it, and so cost nothing between stops. */
  readonly passing: Clock = this.#clock((delay, callback) => this.#after(delay, callback, false))
  /** Its timers are the times at which something is due: `moveTowards` stops at each. */
  readonly stopping: Clock = this.#clock((delay, callback) => this.#after(delay, callback, true))
  /** Its timers do not wait, so that a transaction which backs off needs nobody to move the time. */
  readonly hurried: Clock = this.#clock((_, callback) => this.#after(0, callback, false))
  readonly #pending = new Set<Pending>()
  #now: number
  #ready = 0

  constructor(start: number) {
    this.#now = start
  }

  get now(): number {
    return this.#now
  }

  /** Moves to the next stop, or to `end` if that comes first, and fires the timers that are passed. */
  moveTowards(end: number): void {
    const stops = [...this.#pending].filter(({ isStop }) => isStop)
    this.#now = Math.min(
      end,
      least(stops, ({ at }) => at),
    )
    const due = [...this.#pending].filter(({ at }) => at <= this.#now).sort((a, b) => a.at - b.at)
    for (const timer of due) this.#fire(timer)
  }

  /** Resolves once nothing is left to run but what waits for a timer, or for real I/O. */
  async settled(): Promise<void> {
    do await new Promise((resolve) => setImmediate(resolve))
    while (this.#ready > 0)
  }

  #clock(after: Clock['after']): Clock {
    return { now: () => this.#now, after, soon: (callback) => this.#soon(callback) }
  }

  #soon(callback: () => void): void {
    this.#ready++
    setImmediate(() => {
      this.#ready--
      callback()
    })
  }

  #after(delay: number, callback: () => void, isStop: boolean): Timer {
    const timer = { at: this.#now + Math.max(0, Math.ceil(delay)), callback, isStop }
    this.#pending.add(timer)
    if (delay <= 0) this.#soon(() => this.#fire(timer))
    return { cancel: () => void this.#pending.delete(timer) }
  }

  #fire(timer: Pending): void {
    if (this.#pending.delete(timer)) timer.callback()
  }
}
