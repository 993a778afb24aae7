// The scheduler decides whom to visit and whom to start, by one rule: the tenant that has used the
// least worker time for its weight goes first. That is start-time fair queueing, with costs that are
// only known afterwards. It does no I/O and sets no timer.
//
// A tenant's *tag* is its use so far, in virtual time (`virtual-time.ts`), and its *lead* is how far
// that is ahead of the present. Tags are stored in the turns of the top-level queue, so the rule
// holds for any number of tenants and consumers. A visit charges one typical item ahead for each that
// it leases (`share.ts`). What the items really use is kept in the tenant's `Account`, and reported
// by a later visit.
//
//   plan-visits.ts  whom to visit, and for how many workers
//   next-start.ts   who gets the next free worker
//   room.ts         the workers that are kept for quiet tenants

import { NEVER } from '../../base/clock.js'
import { groupBy, least, sum } from '../../base/collections.js'
import type { Random } from '../../base/random.js'
import type { NamespaceSettings } from '../../namespace/settings.js'
import type { TenantShare } from '../fleet/fleet.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Task } from '../shared/task.js'
import type { VisitResult, VisitTerms } from '../shared/visit.js'
import type { Work } from './account.js'
import { type Account, Ledger } from './account.js'
import type { Offer } from './contenders.js'
import type { Grant } from './load.js'
import { Load } from './load.js'
import type { Restriction } from './next-start.js'
import { nextStart } from './next-start.js'
import type { Memory, PlannedVisit } from './plan-visits.js'
import { errand, VisitPlanner } from './plan-visits.js'
import { VirtualTime } from './virtual-time.js'

/** Keeps sums of slots exact. */
const SLOT_UNIT = 2 ** -20
/** For how many horizons a tenant competes by what its last visit left, if no scan has found it since. */
const REMEMBERED_FOR = 5
/** A report of worker time is worth a visit of its own from this part of a typical item. */
const WORTH_REPORTING = 0.25
/** From the end of an item until its successor is leased, in visits: its outcome, a scan and a visit. */
const SUCCESSOR_VISITS = 3
const LEAST_HOLD = 20
const FEW = 3
const BUSIEST_SHOWN = 20

export class Scheduler {
  restriction: Restriction = 'none'
  readonly #load: Load
  readonly #time: VirtualTime
  readonly #planner: VisitPlanner
  readonly #ledgers: Ledger[] = []

  constructor(settings: ConsumerSettings, random: Random) {
    this.#load = new Load(settings)
    this.#time = new VirtualTime(this.#ledgers, this.#load)
    this.#planner = new VisitPlanner(this.#load, this.#time, settings, random)
  }

  get running(): number {
    return this.#load.running.size
  }

  /** About how many pointers a scan should read. */
  get pointersWanted(): number {
    const { idle, readAhead, running, waiting, grants } = this.#load
    return idle + readAhead.pace + running.size + waiting.size + grants.size
  }

  get horizon(): number {
    return this.#load.readAhead.horizon
  }

  /** For each source. */
  openLedger(): Ledger {
    const ledger = new Ledger()
    this.#ledgers.push(ledger)
    return ledger
  }

  configure({ types }: NamespaceSettings): void {
    for (const [type, limit] of this.#load.types) limit.configure(types.get(type))
  }

  isLimited(type: string): boolean {
    return this.#load.typeOf(type).isLimited
  }

  hasRoomFor(type: string, now: number): boolean {
    return this.#load.typeOf(type).mayStart(now)
  }

  busiest(): TenantShare[] {
    return Array.from(
      groupBy(this.#load.running, ({ account }) => account.tenant),
      ([tenant, { length }]) => ({ tenant, running: length }),
    )
      .sort((a, b) => b.running - a.running)
      .slice(0, BUSIEST_SHOWN)
  }

  /** `open` has the ledgers of the sources that can take visits now. */
  plan(
    found: readonly Offer[],
    open: ReadonlyMap<Ledger, (tenant: string) => boolean>,
    memory: Memory,
    now: number,
  ): PlannedVisit[] {
    this.#load.passTime(now)
    this.#time.learn(found)
    const { offers, reports } = this.#withRemembered(found, open, now)
    const visits =
      offers.length === 0
        ? []
        : this.#planner.plan(offers, memory, this.restriction !== 'nothing', now)
    const visited = new Set(
      reports.length === 0 ? [] : visits.map(({ offer }) => offer.candidate.tenant),
    )
    return [
      ...visits,
      ...reports.filter(({ candidate }) => !visited.has(candidate.tenant)).map(errand),
    ]
  }

  begin({ offer, slots, typeSlots, place, ...planned }: PlannedVisit): Grant {
    const {
      candidate: { tenant, turns },
      ledger,
    } = offer
    const account = ledger.activate(tenant)
    const { itemTimes } = account
    const unreported = account.takeUnreported()
    const visit = {
      ...planned,
      tenant,
      turns,
      unreported,
      itemTimes,
      terms: this.#termsFor(ledger),
    }
    // What is being reported is in no tag yet.
    const reported = sum(unreported.values(), Number) / account.weight
    const grant = {
      account,
      visit,
      slots,
      typeSlots,
      place: place && { ...place, tag: place.tag + reported },
    }
    account.isVisited = true
    account.needsVisit = false
    if (slots > 0) this.#load.release(account)
    this.#load.grants.add(grant)
    return grant
  }

  /** Frees what a visit was promised, since its source is slow to answer. */
  revoke(grant: Grant): void {
    this.#load.grants.delete(grant)
  }

  /** Takes the outcome of a visit, with a task for each handler call. They wait until `enqueue`. */
  end(
    grant: Grant,
    result: VisitResult | undefined,
    tasks: readonly Task[],
    duration: number,
    now: number,
  ): Work[] {
    const { account, visit, place } = grant
    const { readAhead } = this.#load
    this.revoke(grant)
    readAhead.recordVisit(duration, result === undefined)
    account.isVisited = false
    account.visitedAt = now
    account.seenAt = this.#time.advanced
    account.turns =
      result?.turns.filter(({ type, backlog }) => backlog && this.#load.types.has(type)) ?? []
    if (result === undefined) {
      for (const [type, time] of visit.unreported) account.add(type, 'unreported', time)
      return []
    }
    const { weight, types, isQuiet, hasSuccessors } = result.charge
    Object.assign(account, { weight, isQuiet, hasSuccessors })
    const isArrival = place === undefined
    let cost = 0
    const works = tasks.map((task): Work => {
      const { type } = task.item
      const { tag, itemTime } = types.get(type) as { tag: number; itemTime: number }
      const charged = readAhead.chargeFor(itemTime)
      const slots = Math.round(1 / readAhead.callsPerWorker(itemTime) / SLOT_UNIT) * SLOT_UNIT
      const start = tag + cost / weight
      cost += charged
      return {
        task,
        account,
        type,
        tag: start,
        itemTime,
        slots,
        isQuiet,
        isArrival,
        charged,
        prepaid: 0,
        queuedAt: now,
        startedAt: 0,
        isGuest: false,
      }
    })
    account.withheld += works.length
    if (isArrival && visit.workers > 0) this.#recordArrival(works)
    return works
  }

  enqueue(work: Work, now: number): void {
    work.account.withheld--
    this.#load.enqueue(work, now)
  }

  /** The item that gets a free worker, if any should. It counts as running from now. */
  start(now: number): Work | undefined {
    const work = nextStart(this.#load, this.restriction, now)
    if (work) this.#load.start(work, now)
    return work
  }

  finish(work: Work, now: number): void {
    const { account, startedAt } = work
    const { readAhead, holding } = this.#load
    this.#load.finish(work, now)
    // Its successor cannot be leased ahead. A worker is held only if it would mostly be working.
    const gap = SUCCESSOR_VISITS * readAhead.visitTime
    if (!account.hasSuccessors || now - startedAt < gap) return
    if (
      this.#load.leadOf(account, work.type, work.tag) >
      readAhead.chargeFor(work.itemTime) / account.weight
    )
      return
    account.heldWorkers++
    account.heldUntil = now + Math.max(LEAST_HOLD, 2 * gap)
    holding.add(account)
  }

  /** The outcome of an item of a tenant that `hasSuccessors` is stored. */
  successorIsReady({ tenant, ledger }: Account): void {
    ledger.activate(tenant).needsVisit = true
  }

  /** Takes out the items that have waited too long for a worker, or all of them, and refunds them. */
  takeOverdue(now: number, all: boolean): Work[] {
    const queuedBy = all ? NEVER : now - this.#load.readAhead.maxWait
    const overdue = Array.from(this.#load.waiting).flatMap(({ queue }) =>
      queue.filter(({ queuedAt }) => queuedAt <= queuedBy || queuedAt > now),
    )
    for (const work of overdue) {
      this.#load.dequeue(work)
      work.account.add(work.type, 'unreported', -work.charged)
    }
    return overdue
  }

  /** When a decision may next change, with nothing else happening. */
  nextChangeAt(now: number): number {
    const { types, holding, waiting, readAhead } = this.#load
    return Math.min(
      least(types.values(), (limit) => limit.reopensAt(now)),
      least(holding, ({ heldUntil }) => heldUntil),
      Math.ceil(least(waiting, ({ queue }) => queue[0]?.queuedAt ?? NEVER) + readAhead.maxWait),
    )
  }

  /** With no backlog to follow, virtual time follows the arrivals, or their debts would never be paid. */
  #recordArrival(works: readonly Work[]): void {
    const [first] = works
    this.#planner.recordArrival(sum(works, ({ slots }) => slots))
    if (first === undefined || this.#load.typeOf(first.type).isScarce) return
    const { account, type, tag, charged } = first
    this.#time.observeStep(charged / account.weight)
    this.#time.advance(tag - account.ledger.virtualTimeOf(type) - this.#time.maxLag, [])
  }

  /**
   * Adds the tenants that this consumer has just served, which a scan may not show yet, and finds
   * those whose use it should report. Accounts that have nothing left to do are put to rest.
   */
  #withRemembered(
    found: readonly Offer[],
    open: ReadonlyMap<Ledger, (tenant: string) => boolean>,
    now: number,
  ): { offers: Offer[]; reports: Offer[] } {
    const { horizon } = this.#load.readAhead
    const offers = [...found]
    const reports: Offer[] = []
    for (const [ledger, owns] of open) {
      let scanned: Map<string, number> | undefined
      for (const account of ledger.active.values()) {
        const { tenant, turns, needsVisit } = account
        if (account.isVisited) continue
        const isRecent =
          turns.length > 0 && Math.abs(now - account.visitedAt) <= REMEMBERED_FOR * horizon
        const shouldReport =
          account.queue.length === 0 &&
          turns.some(
            ({ backlog }) =>
              Math.abs(account.all.unreported) >
              Math.max(2 * horizon, WORTH_REPORTING * (backlog?.itemTime ?? 0)),
          )
        const wantsRoom =
          turns.length > 0 && account.isQuiet && this.#load.room.most > 0 && isRecent
        if (!isRecent && !shouldReport && !needsVisit) {
          if (!account.hasWorkHere && account.heldWorkers === 0) ledger.rest(account)
          continue
        }
        scanned ??= new Map(
          found.flatMap((offer, index) =>
            offer.ledger === ledger ? [[offer.candidate.tenant, index]] : [],
          ),
        )
        const candidate = {
          tenant,
          shard: -1,
          turns: [...turns],
          waitingSince: account.visitedAt,
          notedSince: undefined,
          hasLocalNote: true,
          seenAt: account.seenAt,
        }
        const own: Offer = { candidate, ledger, isOwn: owns(tenant), isSelected: false, wantsRoom }
        const index = scanned.get(tenant)
        if (shouldReport) reports.push(index === undefined ? own : (found[index] as Offer))
        if (needsVisit && turns.length === 0)
          offers[index ?? offers.length] = {
            ...own,
            isSelected: true,
            candidate: { ...candidate, waitingSince: now, notedSince: account.visitedAt },
          }
        else if (index === undefined) offers.push(own)
        else if (wantsRoom) offers[index] = { ...(found[index] as Offer), wantsRoom }
        if (turns.length > 0) account.needsVisit = false
      }
    }
    return { offers, reports }
  }

  #termsFor(ledger: Ledger): VisitTerms {
    const { types, readAhead, room } = this.#load
    return {
      virtualTimeOf(type) {
        if (!types.has(type)) return undefined
        if (!ledger.knows(type)) ledger.raise(type, 0)
        return ledger.virtualTimeOf(type)
      },
      isLimited: (type) => types.get(type)?.isLimited ?? false,
      isScarce: (type) => types.get(type)?.isScarce ?? false,
      itemTimeOf: (type) => types.get(type)?.itemTime.value ?? 0,
      chargeFor: readAhead.chargeFor,
      callsPerWorker: readAhead.callsPerWorker,
      maxLag: this.#time.maxLag,
      few: Math.max(FEW, room.most),
    }
  }
}
