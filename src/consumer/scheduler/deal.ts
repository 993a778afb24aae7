import type { Account } from './account.js'
import type { Contender, Field } from './contenders.js'
import { hasSupply } from './contenders.js'

/** One visit takes a quiet tenant's second item too, if the room allows. */
const ROOM_WORKERS_AT_ONCE = 2

/** Deals the slots of one `Supply` out to contenders. */
export class Deal {
  /** Those that have been dealt something, and can be visited. */
  readonly winners: Contender[] = []
  /** The position at which the backlog's last slot was dealt, and the largest lead that got one. */
  lastPosition = 0
  largestLead = Number.NEGATIVE_INFINITY
  readonly #field: Field
  readonly #least: number
  #visits: number

  constructor(field: Field, visits: number) {
    this.#field = field
    this.#least = field.load.readAhead.leastSlot
    this.#visits = visits
  }

  /**
   * One slot for each arrival, in order, and then the room. Most have few items, so each is counted
   * as filling `typicalSlots`. Says how many got a slot outside the room.
   */
  toArrivals(arrivals: readonly Contender[], typicalSlots: number): number {
    const { supply, load } = this.#field
    let served = 0
    for (const contender of arrivals) {
      const { candidate, ledger } = contender.offer
      const account = ledger.find(candidate.tenant)
      const inRoom = Math.min(
        load.idle,
        load.room.kept,
        Math.round(supply.forArrivals + load.room.kept),
      )
      const isInRoom = supply.forArrivals <= this.#least
      if (isInRoom && inRoom <= 0) break
      const mayUseRoom = inRoom > 0 && this.#mayUseRoom(account)
      if (isInRoom && !mayUseRoom) continue
      const slots = isInRoom ? 1 : Math.max(typicalSlots, 1 / contender.callsPerWorker)
      if (!this.#give(contender, slots)) continue
      supply.forArrivals -= slots
      contender.roomWorkers = mayUseRoom
        ? Math.max(1, Math.min(ROOM_WORKERS_AT_ONCE, inRoom - 1))
        : 0
      if (isInRoom) contender.workers = 0
      else served++
      // The workers that were held for its successors are its own.
      for (let held = 1; held < (account?.heldWorkers ?? 0); held++) this.#give(contender, 1)
    }
    return served
  }

  /**
   * Each slot goes to the contender that is then least far ahead. `backlog` has that one last, and is
   * kept so. Says how many slots it dealt.
   */
  toBacklog(backlog: Contender[], most = Number.POSITIVE_INFINITY): number {
    const { supply } = this.#field
    let dealt = 0
    while (dealt < most && supply.slots > this.#least) {
      const contender = backlog.pop()
      if (contender === undefined) break
      if (!this.#give(contender, 1)) continue
      dealt++
      this.lastPosition = contender.position
      if (!contender.isVisited) this.largestLead = Math.max(this.largestLead, contender.lead)
      contender.position += contender.step
      const place = backlog.findLastIndex(({ position }) => position > contender.position) + 1
      backlog.splice(place, 0, contender)
    }
    return dealt
  }

  /** For quiet tenants that have an item or two left in the backlog. */
  roomToQuiet(backlog: readonly Contender[]): void {
    const { supply, load } = this.#field
    for (const contender of backlog) {
      const { candidate, ledger, wantsRoom } = contender.offer
      if (Math.min(load.idle, load.room.kept, Math.round(supply.forArrivals + load.room.kept)) <= 0)
        return
      if (!wantsRoom || contender.slots > 0 || !this.#mayUseRoom(ledger.find(candidate.tenant)))
        continue
      if (!this.#give(contender, 1)) continue
      supply.forArrivals--
      Object.assign(contender, { workers: 0, roomWorkers: 1 })
    }
  }

  /** Nobody else wants these, and an arrival may turn out to have a backlog. */
  restToArrivals(): void {
    const { supply } = this.#field
    let takers = this.winners.filter(({ turn, workers }) => turn === undefined && workers > 0)
    while (takers.length > 0)
      takers = takers.filter((contender) => supply.slots >= 1 && this.#give(contender, 1))
  }

  #mayUseRoom(account: Account | undefined): boolean {
    const { room, idle } = this.#field.load
    if (account === undefined) return true
    return room.admits(
      account.all.running + account.queue.length,
      Math.max(0, ...account.itemTimes.values()),
      idle,
    )
  }

  #give(contender: Contender, slots: number): boolean {
    const { supply } = this.#field
    const isNew = contender.slots === 0 && !contender.isVisited
    if (contender.workers >= contender.maxSlots || (isNew && this.#visits <= 0)) return false
    const types = contender.limitedTypes.filter((type) => hasSupply(this.#field, type))
    if (types.length === 0 && !contender.takesUnlimited) return false
    for (const type of types) {
      const left = supply.types.get(type)
      if (left === undefined) continue
      const calls = Math.min(left.calls, contender.callsPerWorker)
      left.slots -= slots
      left.calls -= calls
      contender.typeSlots.set(type, (contender.typeSlots.get(type) ?? 0) + slots)
      contender.quotas.set(type, (contender.quotas.get(type) ?? 0) + calls)
    }
    if (isNew) {
      this.#visits--
      this.winners.push(contender)
    }
    contender.workers++
    contender.slots += slots
    supply.slots -= slots
    return true
  }
}
