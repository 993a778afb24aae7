import { ensure } from '../../base/collections.js'
import type { Round } from './contenders.js'
import { type Contender, hasSupply } from './contenders.js'

/** One visit takes a quiet tenant's second item too, if the room allows. */
const ROOM_WORKERS_AT_ONCE = 2

/** Deals the slots of one `Supply` out to contenders. */
export class Deal {
  /** Those that have been dealt something, and can be visited. */
  readonly winners: Contender[] = []
  /** The position at which the backlog's last slot was dealt, and the largest lead that got one. */
  lastPosition = 0
  largestLead = Number.NEGATIVE_INFINITY
  readonly #round: Round
  #visits: number

  constructor(round: Round, visits: number) {
    this.#round = round
    this.#visits = visits
  }

  /**
   * One slot for each arrival, in order, and then the room. Most have few items, so each is counted
   * as filling `typicalSlots`. Says how many got a slot outside the room.
   */
  toArrivals(arrivals: readonly Contender[], typicalSlots: number): number {
    const { supply, load } = this.#round
    let served = 0
    for (const contender of arrivals) {
      const freeInRoom = this.#freeInRoom
      const mayUseRoom = freeInRoom > 0 && this.#mayUseRoom(contender)
      const isInRoom = supply.forArrivals <= load.readAhead.leastSlot
      if (isInRoom && freeInRoom <= 0) break
      if (isInRoom && !mayUseRoom) continue
      const slots = isInRoom ? 1 : Math.max(typicalSlots, 1 / contender.callsPerWorker)
      if (!this.#give(contender, slots)) continue
      supply.forArrivals -= slots
      if (mayUseRoom)
        contender.roomWorkers = Math.max(1, Math.min(ROOM_WORKERS_AT_ONCE, freeInRoom - 1))
      if (isInRoom) contender.workers = 0
      else served++
    }
    return served
  }

  /**
   * Each slot goes to the contender whose position is then the least. `backlog` has that one last,
   * and is kept so. Says how many slots it dealt.
   */
  toBacklog(backlog: Contender[], most = Number.POSITIVE_INFINITY): number {
    const { supply, load } = this.#round
    let dealt = 0
    while (dealt < most && supply.slots > load.readAhead.leastSlot) {
      const contender = backlog.pop()
      if (contender?.place === undefined) break
      if (!this.#give(contender, contender.nextClaim)) continue
      dealt++
      this.lastPosition = contender.position
      if (contender.offer) this.largestLead = Math.max(this.largestLead, contender.lead)
      contender.position += contender.place.step * contender.portion
      const index = backlog.findLastIndex(({ position }) => position > contender.position) + 1
      backlog.splice(index, 0, contender)
    }
    return dealt
  }

  /**
   * A tenant that a limit or a key holds back cannot be leased ahead, so it would always find the
   * slots taken by those that can. Nor can any tenant, behind a queue that has turned out slow. If
   * it comes before `firstQueued`, it is served like an arrival.
   */
  toHeldBack(backlog: readonly Contender[], firstQueued: number): void {
    const { supply, load } = this.#round
    const { hasOverrun } = load
    /** What the tenants before it are about to be dealt. */
    let due = 0
    for (const contender of backlog.toReversed()) {
      const { offer, account, slots, position, isPlaceStored, nextClaim } = contender
      if (position >= firstQueued || supply.forArrivals - due <= load.readAhead.leastSlot) return
      if (offer === undefined || slots > 0) continue
      const isStuck =
        !account?.queue.length && (!isPlaceStored || account?.isHeldBack || hasOverrun)
      if (contender.takesUnlimited && !isStuck) due += nextClaim
      else this.#giveBefore(contender, firstQueued, due)
    }
  }

  /** For quiet tenants that have an item or two left in the backlog, or that a limit lets through. */
  roomToQuiet(backlog: readonly Contender[]): void {
    for (const contender of backlog) {
      const isQuiet = contender.offer?.wantsRoom || (contender.offer && !contender.isPlaceStored)
      if (!isQuiet || contender.slots > 0) continue
      if (this.#freeInRoom <= 0) return
      if (!this.#mayUseRoom(contender) || !this.#give(contender, 1)) continue
      this.#round.supply.forArrivals--
      Object.assign(contender, { workers: 0, roomWorkers: 1, place: undefined })
    }
  }

  /** Nobody else wants these slots, and an arrival may turn out to have a backlog. */
  restToArrivals(): void {
    const { supply } = this.#round
    let takers = this.winners.filter(({ place, workers }) => place === undefined && workers > 0)
    while (takers.length > 0)
      takers = takers.filter((contender) => supply.slots >= 1 && this.#give(contender, 1))
  }

  #giveBefore(contender: Contender, firstQueued: number, due: number): void {
    const { supply, load } = this.#round
    const step = (contender.place?.step ?? 0) * contender.portion
    for (let { position } = contender; position < firstQueued; position += step) {
      const { nextClaim } = contender
      if (supply.forArrivals - due <= load.readAhead.leastSlot) return
      if (!this.#give(contender, nextClaim)) return
      supply.forArrivals -= nextClaim
    }
  }

  get #freeInRoom(): number {
    const { supply, load } = this.#round
    return Math.min(load.idle, load.room.kept, Math.round(supply.forArrivals + load.room.kept))
  }

  #mayUseRoom({ account }: Contender): boolean {
    if (account === undefined) return true
    const { room, idle } = this.#round.load
    return room.admits(
      account.all.running + account.queue.length,
      Math.max(0, ...account.itemTimes.values()),
      idle,
    )
  }

  #give(contender: Contender, slots: number): boolean {
    const { supply, dequeueMax } = this.#round
    const { offer, workers, callsPerWorker, limitedTypes, takesUnlimited } = contender
    const isNew = contender.slots === 0 && offer !== undefined
    if (
      slots <= 0 ||
      workers >= Math.min(contender.maxWorkers, dequeueMax / callsPerWorker) ||
      (isNew && this.#visits <= 0)
    )
      return false
    const types = limitedTypes.filter((type) => hasSupply(this.#round, type, contender.account))
    if (types.length === 0 && !takesUnlimited) return false
    for (const type of types) this.#giveOfType(contender, type, slots)
    if (isNew) {
      this.#visits--
      this.winners.push(contender)
    }
    contender.workers++
    contender.slots += slots
    supply.slots -= slots
    return true
  }

  #giveOfType(contender: Contender, type: string, slots: number): void {
    const left = this.#round.supply.types.get(type)
    if (left === undefined) return
    contender.limited ??= new Map()
    const dealt = ensure(contender.limited, type, () => ({ slots: 0, calls: 0 }))
    const calls = Math.min(left.calls, contender.callsPerWorker)
    left.slots -= slots
    left.calls -= calls
    dealt.slots += slots
    dealt.calls += calls
  }
}
