const SHORTEST_HORIZON = 50
const LONGEST_HORIZON = 1_000
/** What a visit counts as, at the least, if another consumer won the pointer. */
const LOST_VISIT_TIME = 250
/** An outcome, a scan and a visit. */
const SUCCESSOR_VISITS = 3
const SHORTEST_WAIT = 500
/** However many tenants wait, each is served about this often, if its items are short enough. */
const ROUND = 400
/** Even an item that takes no time on the clock costs something. */
export const SHORTEST_ITEM_TIME = 0.01

/**
 * How far ahead a consumer leases. The unit is a *slot*: one worker, for one horizon. A slow item
 * fills a slot, and many quick ones share one.
 */
export class ReadAhead {
  /** In milliseconds. Items are leased again when half of it is left, which must outlast a slow visit. */
  horizon = SHORTEST_HORIZON
  /** From the end of an item until one that waited for it is leased. */
  successorGap = 0
  /** The weight of the backlogged tenants for each worker of the fleet, as far as scans have seen. */
  crowding = 0
  /** How long a visit typically takes, with a lost one counted as slow. */
  #visitTime = 0
  readonly #workers: number
  /** About how many items have ended in the last horizon. */
  #pace = 0
  #paceAt = 0

  constructor(workers: number) {
    this.#workers = workers
  }

  get pace(): number {
    return this.#pace
  }

  /** An item that takes no longer than this is over before a visit could bring another. */
  get negligible(): number {
    return Math.max(SHORTEST_HORIZON, 1.5 * this.successorGap)
  }

  /** A worker that was held between shorter items would mostly be waiting. */
  get leastWorthHolding(): number {
    return this.successorGap / 2
  }

  /** The part of a slot that is worth leasing for. The slower the store, the more an empty worker costs. */
  get leastSlot(): number {
    return Math.min(0.5, (0.03 * this.horizon) / this.#visitTime)
  }

  /** An item that waits for longer was leased too early, and another consumer may be idle. */
  get maxWait(): number {
    return Math.max(SHORTEST_WAIT, (1.5 * this.horizon) / this.leastSlot)
  }

  /** What is charged ahead for an item. One of unknown length counts as a slot. */
  readonly chargeFor = (itemTime: number): number => itemTime || this.horizon

  /** How many calls a tenant is dealt at a time: a slot's worth, or less if many others wait. */
  readonly callsPerWorker = (itemTime: number, weight: number): number =>
    this.#callsWithin(Math.min(this.horizon, ROUND, (ROUND * weight) / this.crowding), itemTime)

  /** The part of a slot that one call fills. */
  slotsOf(itemTime: number): number {
    return 1 / this.#callsWithin(this.horizon, itemTime)
  }

  /** Consumers that collide should come less often, for more. */
  recordVisit(duration: number, wasLost: boolean): void {
    const time = Math.max(duration, wasLost ? LOST_VISIT_TIME : 0)
    this.#visitTime += (time - this.#visitTime) / 8
    if (!wasLost) this.successorGap += (SUCCESSOR_VISITS * duration - this.successorGap) / 8
    this.horizon = Math.min(LONGEST_HORIZON, Math.max(SHORTEST_HORIZON, 4 * this.#visitTime))
  }

  recordEnd(now: number): void {
    this.passTime(now)
    this.#pace++
  }

  passTime(now: number): void {
    if (now === this.#paceAt) return
    this.#pace *= Math.exp(-Math.abs(now - this.#paceAt) / this.horizon)
    this.#paceAt = now
  }

  /** Instant handlers are held back by the event loop and not by the workers, so the pace is a bound too. */
  #callsWithin(time: number, itemTime: number): number {
    const atThisPace = 2 + (3 * this.#pace) / this.#workers
    return Math.max(1, Math.round(Math.min(time / this.chargeFor(itemTime), atThisPace)))
  }
}
