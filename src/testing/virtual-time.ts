import * as timers from 'node:timers'
import type { Clock, Timer } from '../base/clock.js'
import { least } from '../base/collections.js'

/** Taken once, so that fake timers which a test installs later do not replace it. */
const { setImmediate } = timers

interface PendingTimer {
  readonly at: number
  readonly callback: () => void
  readonly isStop: boolean
}

/**
 * Time that moves only through `moveTowards`. It sets no real timer, so nothing keeps the process
 * alive. It counts the callbacks that are queued to run, so that `settled` can wait for them.
 */
export class VirtualTime {
  /**
   * `moveTowards` does not stop for these timers, and fires them once it has passed them.
   * Heartbeats use this clock, and so cost nothing between stops.
   */
  readonly connectionClock: Clock = this.#clock((delay, callback) =>
    this.#after(delay, callback, false),
  )
  /** These timers mark the times at which work is due, so `moveTowards` stops at each. */
  readonly consumerClock: Clock = this.#clock((delay, callback) =>
    this.#after(delay, callback, true),
  )
  /** These timers fire at once, so that a transaction can back off while time stands still. */
  readonly storeClock: Clock = this.#clock((_, callback) => this.#after(0, callback, false))
  readonly #pending = new Set<PendingTimer>()
  #now: number
  #queuedCallbacks = 0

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
    while (this.#queuedCallbacks > 0)
  }

  #clock(after: Clock['after']): Clock {
    return { now: () => this.#now, after, soon: (callback) => this.#soon(callback) }
  }

  #soon(callback: () => void): void {
    this.#queuedCallbacks++
    setImmediate(() => {
      this.#queuedCallbacks--
      callback()
    })
  }

  #after(delay: number, callback: () => void, isStop: boolean): Timer {
    const timer = { at: this.#now + Math.max(0, Math.ceil(delay)), callback, isStop }
    this.#pending.add(timer)
    if (delay <= 0) this.#soon(() => this.#fire(timer))
    return { cancel: () => void this.#pending.delete(timer) }
  }

  #fire(timer: PendingTimer): void {
    if (this.#pending.delete(timer)) timer.callback()
  }
}
