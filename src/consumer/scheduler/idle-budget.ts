/** The workers must be 90% busy. This leaves a margin for idleness that nothing can foresee. */
const IDLE_SHARE = 0.06
/** The budget saves up for no longer than this. */
const SAVED_FOR = 2_000

/**
 * How much longer workers may stand idle, waiting for the next items of tenants that a limit holds
 * back. All idle time spends it, so a consumer holds workers only while it is busy enough to afford that.
 */
export class IdleBudget {
  /** How many consumers share the work. */
  peers = 1
  readonly #workers: number
  #left = 0
  #countedAt = 0

  constructor(workers: number) {
    this.#workers = workers
  }

  get isSpent(): boolean {
    return this.#left < 0
  }

  /** `idle` workers have been free since the last call. */
  passTime(idle: number, now: number): void {
    // Such tenants stay with the few consumers that hold workers for them, so one may spend half the fleet's.
    const earned = IDLE_SHARE * this.#workers * Math.max(1, this.peers / 2)
    const most = earned * SAVED_FOR
    const change = (earned - Math.max(0, idle)) * Math.max(0, now - this.#countedAt)
    this.#left = Math.max(-most, Math.min(most, this.#left + change))
    this.#countedAt = now
  }
}
