import type { Clock } from '../base/clock.js'
import { isOutage } from '../base/errors.js'

export interface BatcherOptions<Request, Result> {
  readonly clock: Clock
  /** How many batches may be under way at once. */
  readonly concurrency: number
  /** The share of a batch, from 0 to 1, that a request fills. */
  share(request: Request): number
  /** Runs a batch in one transaction. Returns a result for each request, in order. */
  run(requests: readonly Request[]): Promise<readonly Result[]>
}

interface Waiting<Request, Result> {
  readonly request: Request
  resolve(result: Result): void
  reject(error: unknown): void
}

/**
 * Group commit: lets requests share transactions. A batch takes the requests that are waiting, and
 * never waits for more, so latency stays low under light load. A batch that fails is split, so that
 * one bad request fails alone.
 */
export class Batcher<Request, Result> {
  readonly #options: BatcherOptions<Request, Result>
  readonly #waiting: Waiting<Request, Result>[] = []
  #running = 0
  #scheduled = false

  constructor(options: BatcherOptions<Request, Result>) {
    this.#options = options
  }

  submit(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ request, resolve, reject })
      this.#schedule()
    })
  }

  #schedule(): void {
    if (this.#scheduled || this.#running === this.#options.concurrency) return
    this.#scheduled = true
    this.#options.clock.soon(() => {
      this.#scheduled = false
      while (this.#waiting.length > 0 && this.#running < this.#options.concurrency) {
        this.#running++
        void this.#run(this.#takeBatch()).then(() => {
          this.#running--
          if (this.#waiting.length > 0) this.#schedule()
        })
      }
    })
  }

  #takeBatch(): Waiting<Request, Result>[] {
    let filled = 0
    const overflow = this.#waiting.findIndex(({ request }, index) => {
      filled += this.#options.share(request)
      return filled > 1 && index > 0
    })
    return this.#waiting.splice(0, overflow === -1 ? this.#waiting.length : overflow)
  }

  async #run(batch: readonly Waiting<Request, Result>[]): Promise<void> {
    try {
      const results = await this.#options.run(batch.map(({ request }) => request))
      for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result)
    } catch (error) {
      // In an outage, the halves would fail too, or repeat a batch that may have committed.
      if (batch.length === 1 || isOutage(error)) {
        for (const { reject } of batch) reject(error)
        return
      }
      const middle = batch.length >> 1
      await Promise.all([this.#run(batch.slice(0, middle)), this.#run(batch.slice(middle))])
    }
  }
}
