import { remove } from '../../base/collections.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Visit } from '../shared/visit.js'
import type { Account, Ledger, Use, Work } from './account.js'
import { IdleBudget } from './idle-budget.js'
import { ItemTime } from './item-time.js'
import { ReadAhead, SHORTEST_ITEM_TIME } from './read-ahead.js'
import { Room } from './room.js'
import { TypeLimit } from './type-limits.js'

const CROWD = 32

/** Where a tenant stands in the backlog of the type by which it competes. */
export interface BacklogPlace {
  readonly type: string
  readonly tag: number
  /** What each worker adds to its position. */
  readonly step: number
  readonly callsPerWorker: number
}

/** What a visit that is under way was promised. */
export interface Grant {
  readonly account: Account
  readonly visit: Visit
  /** The slots that it is expected to fill. */
  readonly slots: number
  /** What it may take of each limited type. */
  readonly limited: ReadonlyMap<string, TypeSupply> | undefined
  /** Undefined if the tenant came as an arrival. */
  readonly place: BacklogPlace | undefined
}

/** An amount of a limited type: of its concurrency in slots, and of its rate in handler calls. */
export interface TypeSupply {
  slots: number
  calls: number
}

/** What is left of a limited type. */
export interface TypeStock extends TypeSupply {
  /** Like `Supply.isLow`, against the type's own limit. */
  isLow: boolean
}

/** What a consumer could start within the horizon, beyond what it holds and has been promised. */
export interface Supply {
  /** In slots, without the room for newcomers. */
  slots: number
  /** The same for arrivals, which go before the backlog's queued items. */
  forArrivals: number
  /** Whether so little is queued that it is time to lease from the backlog again. */
  readonly isLow: boolean
  readonly types: Map<string, TypeStock>
}

/** A consumer's workers, and the work that runs on them, waits for them or is on its way. */
export class Load {
  readonly workers: number
  readonly room: Room
  readonly readAhead: ReadAhead
  readonly idleBudget: IdleBudget
  readonly types: ReadonlyMap<string, TypeLimit>
  /** Over all tenants and types. */
  readonly itemTime = new ItemTime()
  readonly running: Work[] = []
  /** The accounts that have queued work. */
  readonly waiting = new Set<Account>()
  readonly grants = new Set<Grant>()
  /** The accounts for which free workers are held. */
  readonly holding = new Set<Account>()
  /** The typical item time of the slowest tenant that is running, and at least the horizon. */
  longestItemTime = 0
  /** The most workers that a tenant holds for its weight, which is how fast virtual time can move. */
  fastestPace = 0
  /** The account that was last picked for a worker, and how many more of its items may follow unweighed. */
  streak: { account: Account; left: number } | undefined
  #queuedQuiet = 0
  #queuedSlots = 0
  #queuedArrivalSlots = 0

  constructor({ concurrency, reserveFrac, handlers }: ConsumerSettings) {
    this.workers = concurrency
    this.room = new Room(concurrency, reserveFrac)
    this.readAhead = new ReadAhead(concurrency)
    this.idleBudget = new IdleBudget(concurrency - this.room.most)
    this.types = new Map(
      Array.from(handlers, ([type, { limits }]) => [type, new TypeLimit(limits)]),
    )
  }

  get idle(): number {
    return this.workers - this.running.length
  }

  /** Whether a worker is free that some queued item may be able to use. */
  get hasVacancy(): boolean {
    return this.idle > (this.#queuedQuiet > 0 ? 0 : this.room.kept)
  }

  /** Whether so many tenants have items queued that weighing them all costs more than an instant item. */
  get isCrowded(): boolean {
    return this.waiting.size > CROWD
  }

  /** Whether a tenant's items have turned out so slow that those in its queue should not keep others out. */
  get hasOverrun(): boolean {
    for (const { all } of this.waiting) if (all.unreported > 2 * this.readAhead.horizon) return true
    return false
  }

  typeOf(type: string): TypeLimit {
    return this.types.get(type) as TypeLimit
  }

  enqueue(work: Work, now: number): void {
    work.queuedAt = now
    work.account.queue.push(work)
    this.waiting.add(work.account)
    this.streak = undefined
    this.room.observe(work.itemTime, now)
    this.#count(work, 1)
  }

  dequeue(work: Work): void {
    const { queue } = work.account
    if (queue[0] === work) queue.shift()
    else remove(queue, work)
    if (queue.length === 0) this.waiting.delete(work.account)
    this.#count(work, -1)
  }

  start(work: Work, now: number): void {
    this.#countIdle(now)
    this.dequeue(work)
    work.startedAt = now
    work.prepaid = work.charged
    work.use.countRunning(work, 1)
    work.account.all.countRunning(work, 1)
    if (work.isGuest) this.room.guests++
    work.index = this.running.push(work) - 1
    work.limit.start(now)
  }

  finish(work: Work, now: number): void {
    const { account, use, limit } = work
    const duration = Math.max(SHORTEST_ITEM_TIME, now - work.startedAt)
    this.#countIdle(now)
    limit.review(now)
    limit.running--
    limit.itemTime.record(duration)
    this.itemTime.record(duration)
    use.itemTime.record(duration)
    account.owe(use, duration - work.charged)
    use.countRunning(work, -1)
    account.all.countRunning(work, -1)
    if (account.all.running === 0) account.clearRunning()
    if (work.isGuest) this.room.guests--
    const last = this.running.pop() as Work
    if (last !== work) {
      last.index = work.index
      this.running[work.index] = last
    }
    this.readAhead.recordEnd(now)
  }

  /** Charges running items as they run. */
  passTime(now: number): void {
    this.readAhead.passTime(now)
    this.longestItemTime = this.readAhead.horizon
    this.fastestPace = 0
    for (const limit of this.types.values()) limit.review(now)
    for (const { account } of this.running) account.clearRunning()
    for (const { use, startedAt, itemTime } of this.running)
      use.itemTime.countRunning(now - startedAt, itemTime)
    for (const work of this.running) {
      const { account, use, itemTime } = work
      const elapsed = now - work.startedAt
      account.owe(use, Math.max(0, elapsed - work.charged))
      work.charged = Math.max(work.charged, elapsed)
      work.prepaid = work.charged - elapsed
      const freed = this.#slotsFreedBy(work, now)
      use.foresee(work, freed, this.readAhead.horizon)
      account.all.foresee(work, freed, this.readAhead.horizon)
      this.longestItemTime = Math.max(this.longestItemTime, use.itemTime.value || itemTime)
      const workers = account.all.running * account.ledger.spread
      this.fastestPace = Math.max(this.fastestPace, workers / account.weight)
      this.room.observe(itemTime && Math.max(itemTime, elapsed), now)
    }
    for (const account of this.holding) if (account.heldUntil <= now) this.release(account)
  }

  /** What a tenant competes by for a type: all its use, or only that type's if the type is scarce. */
  useOf(account: Account, type: string): Use {
    return this.typeOf(type).isScarce ? account.of(type) : account.all
  }

  /** How far the worker time that a tenant has really used is ahead of the virtual time. */
  leadOf(account: Account, type: string, tag: number): number {
    const { ledger, weight } = account
    const { unreported, prepaid } = this.useOf(account, type)
    return tag - ledger.virtualTimeOf(type) + (unreported - prepaid * ledger.spread) / weight
  }

  /**
   * What each worker that a tenant holds counts against it: a typical item of the slowest tenant, which
   * is how long a wrong decision may last. Were it the tenant's own, slow items would start with a handicap.
   */
  chargePerWorker({ spread }: Ledger, weight: number): number {
    return (this.longestItemTime * spread) / weight
  }

  release(account: Account): void {
    account.heldWorkers = 0
    this.holding.delete(account)
  }

  supply(now: number): Supply {
    const types = new Map<string, TypeStock>()
    for (const [type, limit] of this.types)
      if (limit.isLimited)
        types.set(type, {
          slots: limit.freeWorkers - limit.queuedSlots,
          calls: limit.freeCalls(now),
          isLow: true,
        })
    let freeing = 0
    for (const work of this.running) {
      const part = this.#slotsFreedBy(work, now)
      const supply = types.get(work.type)
      freeing += part
      if (supply) supply.slots += part
    }
    const all = this.idle - this.room.kept + freeing
    let queued = this.#queuedSlots
    for (const [type, supply] of types) {
      const { queuedSlots } = this.typeOf(type)
      // Items that wait for their type's limit keep no worker from the others.
      queued -= Math.min(queuedSlots, Math.max(0, -supply.slots))
      supply.isLow = queuedSlots <= supply.slots
    }
    let promised = 0
    let promisedToArrivals = 0
    for (const { slots, limited, place } of this.grants) {
      promised += slots
      if (place === undefined) promisedToArrivals += slots
      for (const [type, part] of limited ?? []) {
        const supply = types.get(type)
        if (supply === undefined) continue
        supply.slots -= part.slots
        supply.calls -= part.calls
      }
    }
    return {
      slots: all - queued - promised,
      forArrivals: all - this.#queuedArrivalSlots - promisedToArrivals,
      isLow: queued <= all / 2,
      types,
    }
  }

  /** How much of a slot a running item's worker is expected to have free within the horizon. */
  #slotsFreedBy({ use, itemTime, startedAt }: Work, now: number): number {
    if (itemTime === 0) return 0
    const { horizon } = this.readAhead
    const elapsed = now - startedAt
    if (Math.abs(itemTime - elapsed) <= horizon && use.itemTime.isSteady) return 1
    if (elapsed + horizon < use.itemTime.shortest) return 0
    // An item that is long overdue may never end.
    const trust = Math.min(1, (2 * Math.max(itemTime, horizon)) / elapsed)
    return trust * Math.min(1, horizon / Math.max(itemTime, elapsed))
  }

  #countIdle(now: number): void {
    this.idleBudget.passTime(this.idle - this.room.kept, now)
  }

  #count({ account, use, limit, slots, isNewcomer, isQuiet }: Work, change: number): void {
    use.queuedSlots += change * slots
    account.all.queuedSlots += change * slots
    limit.queuedCalls += change
    limit.queuedSlots += change * slots
    this.#queuedSlots += change * slots
    if (isQuiet) this.#queuedQuiet += change
    if (isNewcomer) this.#queuedArrivalSlots += change * slots
  }
}
