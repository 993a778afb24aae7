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
import type { Visit, VisitResult, VisitTerms } from '../shared/visit.js'
import type { Work } from './account.js'
import { type Account, Ledger } from './account.js'
import { placeDuringErrand } from './contenders.js'
import { withFollowUps } from './follow-ups.js'
import type { Grant } from './load.js'
import { Load } from './load.js'
import type { Restriction } from './next-start.js'
import { nextStart } from './next-start.js'
import type { Offer } from './offer.js'
import type { HeldBytes, PlannedVisit } from './plan-visits.js'
import { errand, VisitPlanner } from './plan-visits.js'
import { VirtualTime } from './virtual-time.js'
import { worksFor } from './work.js'

const LEAST_HOLD = 20
const NONE: ReadonlyMap<string, number> = new Map()
/** A tenant with no more ready items than this, or than the room has workers, is quiet. */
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

  get running(): readonly Work[] {
    return this.#load.running
  }

  get hasVacancy(): boolean {
    return this.#load.hasVacancy
  }

  /** Whether only the room is free, and finding an item for it is best left to the next scan. */
  get isRoomCostly(): boolean {
    const { isCrowded, idle, room } = this.#load
    return isCrowded && idle <= room.kept
  }

  /** About how many pointers a scan should read. */
  get pointersWanted(): number {
    const { idle, readAhead, running, waiting, grants } = this.#load
    return idle + readAhead.pace + running.length + waiting.size + grants.size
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
    open: readonly Ledger[],
    heldBytes: HeldBytes,
    now: number,
  ): PlannedVisit[] {
    this.#load.passTime(now)
    if (open[0]) this.#load.idleBudget.peers = open[0].peers
    this.#time.learn(found)
    const { offers, reports } = withFollowUps(found, open, this.#load, now)
    if (offers.length === 0) return []
    const visits = this.#planner.plan(offers, heldBytes, this.restriction !== 'nothing', now)
    const unvisited = reports.filter((offer) => !visits.some((visit) => visit.offer === offer))
    return [...visits, ...unvisited.map(errand)]
  }

  begin({ offer: { candidate, ledger }, dealt, maxLead, bytes }: PlannedVisit): Grant {
    const account = ledger.activate(candidate.tenant)
    const { slots = 0, limited } = dealt ?? {}
    const place = dealt ? dealt.place : placeDuringErrand(candidate.turns, account, this.#load)
    // What is being reported is in no tag yet.
    const reported = place ? this.#load.useOf(account, place.type).unreported / account.weight : 0
    const visit: Visit = {
      tenant: candidate.tenant,
      turns: candidate.turns,
      workers: dealt?.workers ?? 0,
      maxLead,
      roomWorkers: dealt?.roomWorkers ?? 0,
      expectedItems: slots * (dealt?.callsPerWorker ?? 0),
      bytes,
      quotas: limited ? new Map(Array.from(limited, ([type, { calls }]) => [type, calls])) : NONE,
      takesUnlimited: dealt?.takesUnlimited ?? false,
      unreported: account.takeUnreported(),
      itemTimes: account.itemTimes,
      terms: this.#termsFor(ledger),
    }
    const grant = {
      account,
      visit,
      slots,
      limited,
      place: place && { ...place, tag: place.tag + reported },
    }
    account.isVisited = true
    account.visitAt = NEVER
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
    // Consumers often come to a note together, and lose no work by that.
    if (grant.slots > 0 || result) readAhead.recordVisit(duration, result === undefined)
    const wasBacklogged = visit.turns.some(({ backlog }) => backlog)
    account.isVisited = false
    account.visitedAt = now
    account.seenAt = this.#time.advanced
    account.turns =
      result?.turns.filter(({ type, backlog }) => backlog && this.#load.types.has(type)) ?? []
    if (result === undefined) {
      for (const [type, time] of visit.unreported) account.owe(account.of(type), time)
      return []
    }
    const { weight, usage, isQuiet, hasSuccessors, reopensAt } = result.charge
    account.usage = usage?.isWaiting && this.#load.types.has(usage.type) ? usage : undefined
    account.weight = weight
    // A flood stays one to its last item, or it would run up a debt in the room and then starve.
    account.isQuiet = isQuiet && (account.isQuiet || !wasBacklogged)
    account.hasSuccessors = hasSuccessors
    // A quick rate would lose tokens while a scan found the turn.
    if (tasks.length > 0 && reopensAt <= now + readAhead.horizon)
      account.visitAt = Math.min(account.visitAt, reopensAt)
    const works = worksFor(tasks, account, result.charge, this.#load, now)
    account.withheld += works.length
    const filled = sum(works, ({ slots }) => slots)
    const wasHeldBack = account.turns.length === 0 && account.usage !== undefined
    // One visit may find few of its slots free, and the next all of them.
    const before = account.isHeldBack ? account.mostSlots / 2 : 0
    if (visit.workers > 0 && works.length > 0)
      account.mostSlots = wasHeldBack ? Math.max(filled, before) : NEVER
    if (place === undefined && visit.workers > 0) this.#planner.recordArrival(filled)
    if (visit.workers > 0 && works[0]) this.#keepUpWith(works[0])
    return works
  }

  enqueue(work: Work, now: number): void {
    work.account.withheld--
    this.#load.enqueue(work, now)
  }

  /** The item that gets a free worker, if any should. It counts as running from now. */
  start(now: number, onlyInstant: boolean): Work | undefined {
    const isNarrowed = onlyInstant && this.restriction !== 'nothing'
    const work = nextStart(this.#load, isNarrowed ? 'instant-only' : this.restriction, now)
    if (work) this.#load.start(work, now)
    return work
  }

  /** `blocker` has held the event loop until now, so the items started since `since` could not end. */
  excuseOthers(blocker: Work, since: number, now: number): void {
    for (const work of this.#load.running)
      if (work !== blocker && work.startedAt >= since) work.startedAt += now - blocker.startedAt
  }

  finish(work: Work, now: number): void {
    const { account, limit, startedAt } = work
    const { readAhead, holding, idleBudget } = this.#load
    this.#load.finish(work, now)
    // Its successor cannot be leased ahead. A worker is held for it while the consumer can afford that.
    if (now - startedAt < readAhead.leastWorthHolding) return
    if (idleBudget.isSpent) return
    const until = now + Math.max(LEAST_HOLD, 2 * readAhead.successorGap)
    if (limit.isScarce && limit.queuedCalls === 0) limit.holdsWorkerUntil = until
    if (!account.hasSuccessors) return
    account.heldWorkers++
    account.heldUntil = until
    holding.add(account)
  }

  /** The outcome of an item of a tenant that `hasSuccessors` is stored. */
  successorIsReady({ tenant, ledger }: Account, now: number): void {
    ledger.activate(tenant).visitAt = now
  }

  /** Takes out the items that have waited too long for a worker, or all of them, and refunds them. */
  takeOverdue(now: number, all: boolean): Work[] {
    const queuedBy = all ? NEVER : now - this.#load.readAhead.maxWait
    const isOverdue = ({ queuedAt }: Work): boolean => queuedAt <= queuedBy || queuedAt > now
    // A queue is in order of time, so its ends tell whether it has any.
    const overdue = Array.from(this.#load.waiting).flatMap(({ queue }) =>
      isOverdue(queue[0] as Work) || isOverdue(queue.at(-1) as Work) ? queue.filter(isOverdue) : [],
    )
    for (const work of overdue) {
      this.#load.dequeue(work)
      work.account.owe(work.use, -work.charged)
    }
    return overdue
  }

  /** When a decision may next change, with nothing else happening. */
  nextChangeAt(now: number): number {
    const { types, holding, waiting, readAhead } = this.#load
    return Math.min(
      least(types.values(), (limit) => limit.nextChangeAt(now)),
      least(this.#ledgers, ({ active }) =>
        least(active.values(), ({ visitAt }) => (visitAt > now ? visitAt : NEVER)),
      ),
      least(holding, ({ heldUntil }) => heldUntil),
      Math.ceil(least(waiting, ({ queue }) => queue[0]?.queuedAt ?? NEVER) + readAhead.maxWait),
    )
  }

  /** With no backlog to follow, virtual time follows whoever is served, or debts would never be paid. */
  #keepUpWith({ account, type, limit, tag, charged }: Work): void {
    const { ledger, weight } = account
    this.#time.observeStep(charged / weight)
    const behind = tag - this.#time.maxLag
    if (limit.isScarce) ledger.raise(type, behind)
    else this.#time.advance(behind - ledger.virtualTimeOf(type), [])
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
      entryLead: this.#time.entryLead,
      few: Math.max(FEW, room.most),
    }
  }
}
