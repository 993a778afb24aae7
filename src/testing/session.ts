import { groupBy } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import type { ItemEvent } from '../base/queue-events.js'
import { show, showCount } from '../base/show.js'
import type { Connection } from '../client/connection.js'
import { Consumer } from '../consumer/consumer.js'
import type { ConsumerSettings } from '../consumer/shared/settings.js'
import { closed } from '../store/database.js'
import type { VirtualTime } from './virtual-time.js'

/** One attempt at an item. */
export interface FinishedRun extends ItemEvent {
  /** On the test queue's clock. */
  readonly at: Date
}

export interface FailedRun extends FinishedRun {
  /** What the handler threw. */
  readonly error: unknown
  readonly willRetry: boolean
}

export interface RunReport {
  /** Every attempt, in the order in which they began. */
  readonly ran: readonly FinishedRun[]
  /** The attempts in `ran` that failed. */
  readonly failed: readonly FailedRun[]
}

export interface SessionOptions {
  readonly connection: Connection
  readonly time: VirtualTime
  readonly settings: ConsumerSettings
  readonly maxRuns: number
}

/**
 * Runs a real consumer for one call of `advance()`. Between calls there is no consumer, so nothing
 * runs until the test asks.
 */
export class Session {
  readonly #options: SessionOptions
  readonly #consumer: Consumer
  readonly #ran: FinishedRun[] = []
  readonly #failed: FailedRun[] = []
  #running = 0
  #isStopped = false
  #onFinished: (() => void) | undefined

  constructor(options: SessionOptions) {
    const { connection, time, settings } = options
    this.#options = options
    const runtime = { ...connection.clusters.runtime, clock: time.consumerClock }
    this.#consumer = new Consumer(runtime, settings, () => {
      this.#isStopped = true
      connection.consumers.delete(this.#consumer)
    })
    this.#consumer.on('started', ({ waited, ...event }) => {
      this.#running++
      this.#ran.push({ ...event, at: new Date(time.now) })
      if (this.#isRunaway) void this.#consumer.stop()
    })
    this.#consumer.on('failed', (event) => this.#failed.push({ ...event, at: new Date(time.now) }))
    this.#consumer.on('finished', () => {
      this.#running--
      this.#onFinished?.()
    })
  }

  /** Runs what is due, and what comes due until the clock shows `end`. */
  async runUntil(end: number): Promise<RunReport> {
    const { connection, time } = this.#options
    connection.consumers.add(this.#consumer)
    await this.#consumer.start(connection.sources)
    await this.#untilIdle()
    while (time.now < end && !this.#isStopped) {
      time.moveTowards(end)
      await this.#untilIdle()
    }
    if (this.#isStopped) throw this.#isRunaway ? this.#runaway() : closed()
    await this.#consumer.stop()
    return { ran: this.#ran, failed: this.#failed }
  }

  get #isRunaway(): boolean {
    return this.#ran.length > this.#options.maxRuns
  }

  /**
   * Only handlers can wait for real I/O, so the queue is idle once time has settled and none is
   * running.
   */
  async #untilIdle(): Promise<void> {
    for (;;) {
      await this.#options.time.settled()
      if (this.#running === 0) return
      await new Promise<void>((resolve) => {
        this.#onFinished = resolve
      })
    }
  }

  #runaway(): QuickError {
    const byType = [...groupBy(this.#ran, ({ type }) => type)]
    const [busiest] = byType.sort(([, a], [, b]) => b.length - a.length)
    return new QuickError(
      'TIMED_OUT',
      `The queue was not quiet after ${showCount(this.#options.maxRuns)} runs, mostly of ${show(busiest?.[0])}. ` +
        'A handler may be enqueueing or snoozing without end. If this many are expected, raise maxRuns',
    )
  }
}
