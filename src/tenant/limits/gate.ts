import { NEVER } from '../../base/clock.js'
import {
  type Bucket,
  type Rate,
  refill,
  timeOfNextBatch,
  timeOfTokens,
  wholeTokens,
} from '../../base/token-bucket.js'
import type { Limits } from '../../namespace/settings.js'

export const UNLIMITED = Number.POSITIVE_INFINITY

/**
 * Applies one set of `Limits` (a pause, a concurrency cap and a rate limit), and tracks their use.
 */
export class Gate {
  readonly #limits: Limits
  readonly #rate: Rate | undefined
  #inUse: number
  #bucket: Bucket | undefined

  constructor(limits: Limits, inUse: number, bucket: Bucket | undefined, now: number) {
    this.#limits = limits
    this.#rate = Number.isFinite(limits.rateLimit?.max) ? limits.rateLimit : undefined
    this.#inUse = inUse
    this.#bucket = this.#rate && refill(bucket, this.#rate, now)
  }

  get bucket(): Bucket | undefined {
    return this.#bucket
  }

  /** How many items may pass now. */
  get room(): number {
    return Math.min(this.#slots, this.#bucket ? wholeTokens(this.#bucket) : UNLIMITED)
  }

  /** When the next item may pass. Infinity, if that takes a resume or a freed slot. */
  get opensAt(): number {
    if (this.room > 0) return 0
    return this.#slots > 0 && this.#bucket && this.#rate
      ? timeOfNextBatch(this.#bucket, this.#rate)
      : NEVER
  }

  /** When the bucket is full again, and so no longer worth keeping. */
  get refilledAt(): number {
    return this.#bucket && this.#rate ? timeOfTokens(this.#bucket, this.#rate, this.#rate.burst) : 0
  }

  pass(items: number): void {
    this.#inUse += items
    this.#bucket &&= { ...this.#bucket, tokens: this.#bucket.tokens - items }
  }

  get #slots(): number {
    return this.#limits.paused
      ? 0
      : Math.max(0, (this.#limits.concurrency ?? UNLIMITED) - this.#inUse)
  }
}
