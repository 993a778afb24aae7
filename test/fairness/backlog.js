import { meanTimeOf, sharesIn } from './model.js'

/** Twice the furthest that a consumer reads ahead, in ms. */
const READ_AHEAD = 500
const LARGEST_ENQUEUE = 2_000

/** For each tenant, the starts that its share of a phase comes to, and the fewest kept waiting. */
export function backlogsIn(workload, phase) {
  const { shares } = sharesIn(workload, phase)
  return workload.tenants.map((tenant) => {
    const share = shares[tenant.index]
    const pace = share / meanTimeOf(workload, tenant, phase)
    const low = Math.ceil(2 * (share + pace * READ_AHEAD)) + workload.consumers + 1
    return { starts: pace * workload.phaseTime, low: tenant.isPresent[phase] ? low : 0 }
  })
}

/** Keeps one tenant backlogged. It tops up, since filling for the worst case would cost too much. */
export class Backlog {
  #handle
  #round
  #waiting = 0
  #low = 0
  #step = 0

  /** `round` has a job for each item of one start of each of the tenant's types. */
  constructor(handle, round) {
    this.#handle = handle
    this.#round = round
  }

  /** With a `low` of 0 the tenant leaves: its waiting items are purged. */
  async keep({ starts, low }) {
    const wasPresent = this.#low > 0
    this.#low = low
    this.#step = Math.ceil(Math.max(16, low, starts / 3))
    if (low > 0) return this.#topUp()
    this.#waiting = 0
    if (wasPresent) await this.#handle.purge()
  }

  /** Called as items start. */
  take(items) {
    this.#waiting -= items / this.#round.length
    return this.#topUp()
  }

  async #topUp() {
    if (this.#low === 0 || this.#waiting >= this.#low) return
    const rounds = Math.ceil(this.#low - this.#waiting) + this.#step
    this.#waiting += rounds
    // Items of one millisecond keep their order, so the types of a tenant alternate.
    const enqueues =
      new Set(this.#round).size === 1
        ? this.#inBulk(rounds * this.#round.length)
        : Array.from({ length: rounds }, () =>
            this.#round.map((job) => this.#handle.enqueue(job, 0)),
          )
    await Promise.all(enqueues.flat())
  }

  #inBulk(items) {
    return Array.from({ length: Math.ceil(items / LARGEST_ENQUEUE) }, (_, index) => {
      const length = Math.min(LARGEST_ENQUEUE, items - index * LARGEST_ENQUEUE)
      return this.#handle.enqueueMany(this.#round[0], Array(length).fill({ payload: 0 }))
    })
  }
}
