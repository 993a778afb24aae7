import type { Overview } from '../../../index.js'

/** The queue at one moment, for the charts. Rates are per second, and times in milliseconds. */
export interface Sample {
  readonly at: number
  readonly completed: number
  readonly failed: number
  readonly backlog: number
  readonly lag: number
}

const SPAN = 15 * 60_000
const SPACING = 1_000

/** The last quarter of an hour, as far as somebody was looking. */
export class History {
  #samples: readonly Sample[] = []

  get isEmpty(): boolean {
    return this.#samples.length === 0
  }

  /** Returns all that it has, oldest first. A partial count is left out: it would draw a false slope. */
  add(overview: Overview): readonly Sample[] {
    if (overview.countedSince === undefined) return this.#samples
    const { completedPerSecond: completed, failedPerSecond: failed, backlog, lag } = overview
    const now = overview.at.getTime()
    const kept = this.#samples.filter(({ at }) => at > now - SPAN && at <= now - SPACING)
    this.#samples = [...kept, { at: now, completed, failed, backlog, lag }]
    return this.#samples
  }
}
