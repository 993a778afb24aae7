/** An item that takes longer would keep a newcomer waiting. */
const SLOW = 100
/** One long item must not use the room up. */
const WORKERS_BESIDE_SLOW_ITEMS = 3
const MOST_OF_THE_WORKERS = 0.1
/** The room shrinks once every item has been quick for this long. */
const SHRINK_AFTER = 1_000
/** A tenant that is known for items as long as this leaves half of the room to others. */
const LONG = 1_000

/**
 * The workers that are kept for quiet tenants, since a handler cannot be pre-empted. While items end
 * quickly, `reserveFrac` is enough. A consumer so small that this rounds to none keeps none.
 */
export class Room {
  readonly #least: number
  readonly most: number
  #slowAt: number | undefined
  #isSlow = true
  /** Items that run in the room beyond their tenants' shares. The floods do not make up for them. */
  guests = 0

  constructor(workers: number, reserveFrac: number) {
    const wanted = Math.min(WORKERS_BESIDE_SLOW_ITEMS, Math.floor(workers * MOST_OF_THE_WORKERS))
    this.#least = Math.floor(workers * reserveFrac)
    this.most = this.#least === 0 ? 0 : Math.max(this.#least, wanted)
  }

  /** How many workers must stay free of the backlog's items. */
  get kept(): number {
    return Math.max(0, (this.#isSlow ? this.most : this.#least) - this.guests)
  }

  /** For each item that is leased or running. An `itemTime` of zero is not known. */
  observe(itemTime: number, now: number): void {
    if (itemTime === 0 || itemTime > SLOW) this.#slowAt = now
    this.#isSlow = Math.abs(now - (this.#slowAt ?? now)) < SHRINK_AFTER
  }

  /** The scarcer the free workers are, the fewer a tenant may hold and still take one. */
  admits(running: number, itemTime: number, idle: number): boolean {
    return idle > running + (itemTime > LONG ? this.most >> 1 : 0)
  }
}
