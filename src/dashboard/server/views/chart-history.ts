import type { Overview } from '../../../index.js'

/** The queue at one moment, for the charts. Rates are per second, and times in milliseconds. */
export interface Sample {
  readonly at: number
  readonly completed: number
  readonly failed: number
  readonly backlog: number
  readonly lag: number
}

const RETENTION = 15 * 60_000
const MIN_INTERVAL = 1_000

/** The samples of the last 15 minutes. They are taken only while a page is open. */
export class ChartHistory {
  #samples: readonly Sample[] = []

  get isEmpty(): boolean {
    return this.#samples.length === 0
  }

  /** Returns all samples, oldest first. Skips a partial count, which would draw a false rise. */
  add(overview: Overview): readonly Sample[] {
    if (overview.countedSince === undefined) return this.#samples
    const { completedPerSecond: completed, failedPerSecond: failed, backlog, lag } = overview
    const now = overview.at.getTime()
    const kept = this.#samples.filter(({ at }) => at > now - RETENTION && at <= now - MIN_INTERVAL)
    this.#samples = [...kept, { at: now, completed, failed, backlog, lag }]
    return this.#samples
  }
}
