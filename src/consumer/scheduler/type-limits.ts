import { NEVER } from '../../base/clock.js'
import type { Bucket } from '../../base/token-bucket.js'
import { wholeTokens } from '../../base/token-bucket.js'
import type { Limits } from '../../namespace/settings.js'
import { Gate, UNLIMITED } from '../../tenant/limits/gate.js'
import { ItemTime } from './item-time.js'

/** A type stays scarce until its limit has not been reached for this long. */
const SCARCE_FOR = 1_000

/** This consumer's limits on one job type, over all tenants, and how much of them is in use. */
export class TypeLimit {
  readonly #own: Limits
  #limits: Limits
  #bucket: Bucket | undefined
  #reachedAt = Number.NEGATIVE_INFINITY
  isLimited = false
  isScarce = false
  running = 0
  queuedCalls = 0
  queuedSlots = 0
  /** Until when the worker that its last item freed is kept for its next, which is being leased. */
  holdsWorkerUntil = 0
  /** Over all tenants. */
  readonly itemTime = new ItemTime()

  constructor(own: Limits) {
    this.#own = own
    this.#limits = own
    this.configure(undefined)
  }

  /** `override` is what the namespace's settings have for the type. */
  configure(override: Limits | undefined): void {
    this.#limits = override ? { ...this.#own, ...override } : this.#own
    this.isLimited = Number.isFinite(this.#gate(0).room)
    this.isScarce &&= this.isLimited
  }

  get freeWorkers(): number {
    const { paused, concurrency = UNLIMITED } = this.#limits
    return paused ? 0 : concurrency - this.running
  }

  /** How many more calls the rate allows now, beyond those that are queued. */
  freeCalls(now: number): number {
    const { bucket } = this.#gate(now)
    return this.#limits.paused ? 0 : (bucket ? wholeTokens(bucket) : UNLIMITED) - this.queuedCalls
  }

  mayStart(now: number): boolean {
    return !this.isLimited || this.#gate(now).room > 0
  }

  /** A token is spent by a start, so an item that is handed back costs none. */
  start(now: number): void {
    if (this.isLimited) {
      const gate = this.#gate(now)
      gate.pass(1)
      this.#bucket = gate.bucket
    }
    this.running++
    this.holdsWorkerUntil = 0
    this.review(now)
  }

  review(now: number): void {
    if (!this.isLimited) return
    if (this.#gate(now).room === 0) this.#reachedAt = now
    this.isScarce &&= Math.abs(now - this.#reachedAt) < SCARCE_FOR
  }

  /** A worker is to be had, and the limit keeps the type from it. */
  markScarce(now: number): void {
    this.isScarce = true
    this.#reachedAt = now
  }

  /** When it stops holding a worker, or, if it is out of rate, next has some. */
  nextChangeAt(now: number): number {
    if (this.holdsWorkerUntil > now) return this.holdsWorkerUntil
    return (this.isLimited && this.#gate(now).opensAt) || NEVER
  }

  #gate(now: number): Gate {
    return new Gate(this.#limits, this.running, this.#bucket, now)
  }
}
