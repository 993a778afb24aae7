import { roomOf } from './model.js'
import { wayBack } from './slow-store.js'
import { warmUpOf } from './stretches.js'

const SENDS = 130
const RETURNING_NAMES = 5
const LONGEST_ITEM = 40

/** Tenants that send an item or two now and then, and together never fill the room for newcomers. */
export class QuietTenants {
  #workload
  #clock
  #dice
  #items = []
  #outstanding = 0

  constructor(workload, clock, dice) {
    this.#workload = workload
    this.#clock = clock
    this.#dice = dice
  }

  /** An item that has not started counts with its wait so far. */
  get waits() {
    const now = this.#clock.elapsed
    return this.#items
      .filter(({ committedAt }) => committedAt !== undefined)
      .map(({ committedAt, startedAt = now }) => startedAt - committedAt)
  }

  /** Sends from the end of the warm-up to about a second before the end of the run. */
  async send(quick, jobs) {
    const [workload, clock, dice] = [this.#workload, this.#clock, this.#dice]
    const gap = (workload.phaseTime - warmUpOf(workload) - 1_000) / SENDS
    const sendOne = async (send) => {
      await clock.sleep(warmUpOf(workload) + gap * (send + dice.random()))
      const count = Math.min(dice.chance(0.2) ? 2 : 1, roomOf(workload) - 1 - this.#outstanding)
      if (count === 0) return
      const name = dice.chance(0.5)
        ? `new-${send}`
        : `returning-${dice.between(1, RETURNING_NAMES)}`
      const type = dice.chance(0.3) ? dice.pick(workload.tenants).jobs[0].type.name : 'quiet'
      await this.#enqueue(quick.tenant(name), jobs.get(type), count)
    }
    await Promise.all(Array.from({ length: SENDS }, (_, send) => sendOne(send)))
  }

  /** The handler of the items whose payloads these are. */
  async work(payloads) {
    // A transactional handler runs again after a conflict.
    const fresh = payloads.map((index) => this.#items[index]).filter((item) => !item.startedAt)
    for (const item of fresh) item.startedAt = this.#clock.elapsed
    await this.#clock.sleep(this.#dice.span(1, LONGEST_ITEM))
    this.#outstanding -= fresh.length
  }

  async #enqueue(tenant, job, count) {
    this.#outstanding += count
    const entries = Array.from({ length: count }, () => ({ payload: this.#items.push({}) - 1 }))
    await tenant.enqueueMany(job, entries)
    const committedAt = this.#clock.elapsed - wayBack(this.#workload.latency)
    for (const { payload } of entries) this.#items[payload].committedAt = committedAt
  }
}
