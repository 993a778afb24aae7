import { NEVER } from '../../base/clock.js'
import {
  type Bucket,
  type Rate,
  refill,
  timeOfNextBatch,
  timeOfTokens,
  wholeTokens,
} from '../../base/token-bucket.js'
import type { Limits, TenantSettings } from '../../namespace/settings.js'
import type { Pointer } from '../../top-level/pointer.js'
import { type CountsByType, totalOf } from '../../zone/counts.js'

const WHOLE_TENANT = ''
const UNLIMITED = Number.POSITIVE_INFINITY

/** One pause, cap and rate, and how much of them is in use. */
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
  get restedAt(): number {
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

/**
 * What a tenant's limits let one visit take. The caps are exact although the counts are read as a
 * snapshot: only a visit adds to the leased count, and visits conflict on the pointer.
 */
export class Admission {
  readonly #gates = new Map<string, Gate>()

  constructor(
    settings: TenantSettings,
    counts: CountsByType,
    buckets: Pointer['buckets'],
    now: number,
  ) {
    const open = (type: string, limits: Limits, leased: number): void => {
      this.#gates.set(
        type,
        new Gate(
          limits,
          leased,
          buckets.find((bucket) => bucket.type === type),
          now,
        ),
      )
    }
    open(WHOLE_TENANT, settings, totalOf(counts).leased)
    for (const [type, limits] of settings.types) open(type, limits, counts.get(type)?.leased ?? 0)
  }

  get room(): number {
    return this.roomFor(WHOLE_TENANT)
  }

  roomFor(type: string): number {
    return this.#gates.get(type)?.room ?? UNLIMITED
  }

  admit(type: string, items: number): void {
    this.#gates.get(WHOLE_TENANT)?.pass(items)
    this.#gates.get(type)?.pass(items)
  }

  /** Until when the type is held back: zero if it is not. */
  heldUntil(type: string): number {
    return Math.max(
      this.#gates.get(WHOLE_TENANT)?.opensAt ?? 0,
      this.#gates.get(type)?.opensAt ?? 0,
    )
  }

  get buckets(): Pointer['buckets'] {
    return [...this.#gates].flatMap(([type, { bucket }]) => (bucket ? [{ type, ...bucket }] : []))
  }

  get restedAt(): number {
    return Math.max(...Array.from(this.#gates.values(), ({ restedAt }) => restedAt))
  }
}
