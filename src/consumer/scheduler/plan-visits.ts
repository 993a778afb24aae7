import { NEVER } from '../../base/clock.js'
import { groupBy, least, sum } from '../../base/collections.js'
import type { Random } from '../../base/random.js'
import { CHORES } from '../../top-level/turn.js'
import { MIN_HELP_DELAY } from '../shared/candidate.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Round } from './contenders.js'
import {
  type Contender,
  contenderFor,
  contenderHolding,
  contenderUnderWay,
  hasSupply,
} from './contenders.js'
import { Deal } from './deal.js'
import type { Load, Supply } from './load.js'
import { firstQueuedPosition } from './next-start.js'
import type { Offer } from './offer.js'
import type { VirtualTime } from './virtual-time.js'

/** However busy a consumer is, it does this many chores in a round, so that none starves. */
const MIN_CHORES = 16

/** A visit that the scanner should make. `Scheduler.begin` turns it into a `Grant`. */
export interface PlannedVisit {
  readonly offer: Offer
  /** Undefined for a visit that leases nothing. */
  readonly dealt: Contender | undefined
  readonly maxLead: number
  readonly bytes: number
}

/** The bytes that the consumer holds, of one tenant and in all. */
export interface HeldBytes {
  of(tenant: string): number
  readonly all: number
}

/** Decides whom to visit, and for how many workers. Arrivals go first, and then the backlog by position. */
export class VisitPlanner {
  readonly #load: Load
  readonly #time: VirtualTime
  readonly #settings: ConsumerSettings
  readonly #random: Random
  /** How much of a slot an arrival's items typically fill. */
  #arrivalSlots = 1
  /** The arrivals that have been served since the backlog last was, and since when. */
  #streak: { readonly since: number; served: number } | undefined
  #owedToBacklog = 0

  constructor(load: Load, time: VirtualTime, settings: ConsumerSettings, random: Random) {
    this.#load = load
    this.#time = time
    this.#settings = settings
    this.#random = random
  }

  recordArrival(slots: number): void {
    this.#arrivalSlots += (Math.min(1, slots) - this.#arrivalSlots) / 8
  }

  plan(
    offers: readonly Offer[],
    heldBytes: HeldBytes,
    takesWork: boolean,
    now: number,
  ): PlannedVisit[] {
    const visits = this.#settings.selectionMax - this.#load.grants.size
    const dequeues = takesWork ? this.#planDequeues(offers, heldBytes, visits, now) : []
    const served = new Set(dequeues.map(({ offer }) => offer))
    const others = offers.filter((offer) => offer.isSelected && !served.has(offer))
    const chores = others
      .filter(
        (offer) =>
          !this.#needsSorting(offer, now) &&
          offer.candidate.turns.some(({ type }) => type === CHORES),
      )
      .slice(0, served.size === 0 ? visits : Math.max(MIN_CHORES, served.size >> 2))
    const isShortOfVisits = this.#isShortOfVisits(dequeues.length)
    const unsorted = others.filter(
      (offer) => this.#needsSorting(offer, now) && !(isShortOfVisits && isArrival(offer)),
    )
    const errands = [...chores, ...unsorted]
      .slice(0, Math.max(visits - dequeues.length, Math.ceil(visits / 4)))
      .map(errand)
    return [...dequeues.slice(0, visits - errands.length), ...errands]
  }

  /** Whether visits, and not workers, limit the consumer. A note is then better served by one than by two. */
  #isShortOfVisits(planned: number): boolean {
    const { running, workers, grants, itemTime, readAhead } = this.#load
    const isQuick = itemTime.value > 0 && itemTime.value <= readAhead.negligible
    return isQuick && running.length < workers / 2 && grants.size + planned > 0
  }

  /** A visit that leases nothing turns a note into turns, and moves all of a flood's turns to the backlog. */
  #needsSorting({ candidate: { notedSince, turns } }: Offer, now: number): boolean {
    if (notedSince !== undefined) return now - notedSince >= MIN_HELP_DELAY
    if (turns.length < 2) return false
    const shared = turns.filter(({ type }) => type !== CHORES && !this.#load.typeOf(type).isScarce)
    return shared.some(({ backlog }) => backlog) && shared.some(({ backlog }) => !backlog)
  }

  #planDequeues(
    offers: readonly Offer[],
    heldBytes: HeldBytes,
    visits: number,
    now: number,
  ): PlannedVisit[] {
    const load = this.#load
    const supply = load.supply(now)
    const wantsBacklog = supply.isLow && supply.slots > load.readAhead.leastSlot
    const wantsOthers =
      supply.forArrivals + load.room.kept > 0 &&
      (load.hasOverrun || offers.some((offer) => mayGoBeforeQueued(offer, supply)))
    if (!wantsBacklog && !wantsOthers) return []
    const round = this.#roundOf(offers, supply)
    for (const type of wantsBacklog ? supply.types.keys() : [])
      if (round.wantedTypes.has(type) && !hasSupply(round, type)) load.typeOf(type).markScarce(now)
    const bytesFor = this.#bytesFrom(heldBytes)
    const { arrivals, backlog } = this.#contenders(
      offers.filter((offer) => bytesFor(offer, 1) > 0),
      round,
    )
    const front = least(backlog, ({ lead }) => lead)
    const freeFront = least(backlog, ({ lead, isFree }) => (isFree ? lead : NEVER))
    const firstPosition = backlog.findLast(({ isPlaceStored }) => isPlaceStored)?.position

    const deal = new Deal(round, visits)
    this.#endStreak(arrivals[0]?.offer, backlog.length)
    const owed = deal.toBacklog(backlog, this.#owedToBacklog)
    supply.forArrivals -= owed
    this.#owedToBacklog -= owed
    const served = deal.toArrivals(arrivals, this.#arrivalSlots)
    if (wantsBacklog && deal.toBacklog(backlog) > 0) this.#streak = undefined
    else if (served > 0) {
      this.#streak ??= { since: now, served: 0 }
      this.#streak.served += served
    }
    if (load.waiting.size > 0) deal.toHeldBack(backlog, firstQueuedPosition(load))
    deal.roomToQuiet(backlog)
    deal.restToArrivals()

    const step = front < NEVER ? Math.max(0, front, deal.largestLead - this.#time.maxLag) : 0
    this.#time.advance(step, offers)
    this.#time.entryLead = freeFront < NEVER ? Math.max(0, freeFront - step) : 0
    // An arrival is held to the position of whoever would otherwise have its worker.
    const rival =
      firstPosition ?? (arrivals.some(({ slots }) => slots === 0) ? 0 : Number.POSITIVE_INFINITY)
    const maxLead = Math.max(rival, deal.lastPosition)
    const unserved = least(backlog, ({ offer, slots, lead }) =>
      offer && slots === 0 ? lead : NEVER,
    )
    return deal.winners.map((dealt) => {
      const offer = dealt.offer as Offer
      const bytes = bytesFor(offer, deal.winners.length)
      return {
        offer,
        dealt,
        bytes,
        maxLead: dealt.isPlaceStored ? Math.max(unserved, dealt.leadRelied) : maxLead,
      }
    })
  }

  /** The backlog has the least position last. */
  #contenders(
    offers: readonly Offer[],
    round: Round,
  ): { arrivals: Contender[]; backlog: Contender[] } {
    const { grants, holding, workers, readAhead } = this.#load
    const all = [
      ...offers.map((offer) => contenderFor(offer, round)),
      ...Array.from(holding, (account) => contenderHolding(account, round)),
      ...Array.from(grants, (grant) => contenderUnderWay(grant, round)),
    ].filter((contender) => contender !== undefined)
    const backlog = all
      .filter(({ place }) => place)
      .reverse()
      .sort((a, b) => b.position - a.position)
    if (backlog.length > 0)
      this.#time.observeStep(-least(backlog, ({ place }) => -(place?.step ?? 0)))
    readAhead.crowding = 0
    for (const [ledger, own] of groupBy(backlog, ({ ledger }) => ledger)) {
      const fleet = ledger.peers * workers
      ledger.spread = Math.min(ledger.peers, Math.max(1, fleet / own.length))
      readAhead.crowding += sum(own, ({ weight }) => weight) / fleet
    }
    return { arrivals: all.filter(({ place }) => !place), backlog }
  }

  /**
   * A stream of arrivals could starve the backlog. So once those that were waiting have all been
   * served, the backlog is owed as many slots as they had.
   */
  #endStreak(next: Offer | undefined, backlogged: number): void {
    const streak = this.#streak
    this.#owedToBacklog = Math.min(this.#owedToBacklog, backlogged)
    if (streak === undefined || next === undefined || next.candidate.waitingSince <= streak.since)
      return
    this.#owedToBacklog = Math.min(streak.served, backlogged)
    this.#streak = undefined
  }

  #roundOf(offers: readonly Offer[], supply: Supply): Round {
    const wantedTypes = new Set<string>()
    for (const { candidate } of supply.types.size > 0 ? offers : [])
      for (const { type } of candidate.turns) wantedTypes.add(type)
    const { dequeueMax } = this.#settings
    return {
      load: this.#load,
      supply,
      dequeueMax,
      advanced: this.#time.advanced,
      random: this.#random,
      wantedTypes,
    }
  }

  /** Each tenant is sure of a part of the memory, whatever the others hold, so large payloads shut nobody out. */
  #bytesFrom(heldBytes: HeldBytes): (offer: Offer, visits: number) => number {
    const { grants, running, waiting } = this.#load
    const limit = this.#settings.maxHeldBytes
    const free = limit - heldBytes.all - sum(grants, ({ visit }) => visit.bytes)
    const holders = new Set(running.map(({ account }) => account)).size + waiting.size + grants.size
    return ({ candidate }, visits) => {
      const held = heldBytes.of(candidate.tenant)
      const assured = limit / 2 / Math.max(1, holders + (held > 0 ? visits - 1 : visits)) - held
      // Half is left unpromised, so that visits under way do not hold up the next ones.
      return Math.max(0, Math.ceil(assured), Math.ceil(Math.floor(free / 2) / visits))
    }
  }
}

function isArrival({ candidate, ledger }: Offer): boolean {
  return (
    !candidate.turns.some(({ backlog }) => backlog) && !ledger.find(candidate.tenant)?.turns.length
  )
}

/** Whether the tenant may be leased for although the workers have enough queued. */
function mayGoBeforeQueued(
  { isSelected, wantsRoom, ledger, candidate }: Offer,
  { types }: Supply,
): boolean {
  if (isSelected || wantsRoom || ledger.active.get(candidate.tenant)?.isHeldBack) return true
  return types.size > 0 && candidate.turns.some(({ type }) => (types.get(type)?.slots ?? 0) >= 0.5)
}

/** A visit that leases nothing. */
export function errand(offer: Offer): PlannedVisit {
  return { offer, dealt: undefined, maxLead: 0, bytes: 0 }
}
