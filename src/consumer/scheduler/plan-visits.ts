import { groupBy, least, sum } from '../../base/collections.js'
import type { Random } from '../../base/random.js'
import { CHORES } from '../../top-level/turn.js'
import { MIN_HELP_DELAY } from '../shared/candidate.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Contender, Field, Offer } from './contenders.js'
import { contenderFor, visitedContender } from './contenders.js'
import { Deal } from './deal.js'
import type { Grant, Load, Supply } from './load.js'
import type { VirtualTime } from './virtual-time.js'

/** However busy a consumer is, it does this many chores in a round, so that none starves. */
const MIN_CHORES = 16
const NONE: ReadonlyMap<string, number> = new Map()

/** A visit that the scanner should make. `Scheduler.begin` turns it into a `Grant`. */
export interface PlannedVisit {
  readonly offer: Offer
  readonly workers: number
  readonly maxLead: number
  readonly roomWorkers: number
  readonly expectedItems: number
  readonly bytes: number
  readonly quotas: ReadonlyMap<string, number>
  readonly takesUnlimited: boolean
  readonly slots: number
  readonly typeSlots: ReadonlyMap<string, number>
  readonly place: Grant['place']
}

export interface Memory {
  /** The bytes that the consumer holds, of one tenant and in all. */
  of(tenant: string): number
  readonly all: number
}

/** Decides whom to visit, and for how many workers. */
export class VisitPlanner {
  readonly #load: Load
  readonly #time: VirtualTime
  readonly #settings: ConsumerSettings
  readonly #random: Random
  /** How much of a slot an arrival's items typically fill. */
  #arrivalSlots = 1
  /** The arrivals that have been served since the backlog last was, and since when. */
  #round: { readonly since: number; served: number } | undefined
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

  plan(offers: readonly Offer[], memory: Memory, takesWork: boolean, now: number): PlannedVisit[] {
    const visits = this.#settings.selectionMax - this.#load.grants.size
    const dequeues = takesWork ? this.#planDequeues(offers, memory, visits, now) : []
    const served = new Set(dequeues.map(({ offer }) => offer))
    const others = offers.filter((offer) => offer.isSelected && !served.has(offer))
    const chores = others
      .filter(
        (offer) =>
          !this.#needsSorting(offer, now) &&
          offer.candidate.turns.some(({ type }) => type === CHORES),
      )
      .slice(0, served.size === 0 ? visits : Math.max(MIN_CHORES, served.size >> 2))
    const errands = [...chores, ...others.filter((offer) => this.#needsSorting(offer, now))]
      .slice(0, Math.max(visits - dequeues.length, Math.ceil(visits / 4)))
      .map(errand)
    return [...dequeues.slice(0, visits - errands.length), ...errands]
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
    memory: Memory,
    visits: number,
    now: number,
  ): PlannedVisit[] {
    const load = this.#load
    const supply = load.supply(now)
    const wantsBacklog = supply.isLow && supply.slots > load.readAhead.leastSlot
    if (!wantsBacklog && supply.forArrivals + load.room.kept <= 0) return []
    const field = this.#fieldOf(offers, supply)
    const bytesFor = this.#bytesFrom(memory)
    const contenders = offers.flatMap((offer) =>
      bytesFor(offer, 1) > 0 ? (contenderFor(offer, field) ?? []) : [],
    )
    const arrivals = contenders.filter(({ turn }) => turn === undefined)
    const backlog = contenders
      .filter(({ turn }) => turn !== undefined)
      .concat(Array.from(load.grants).flatMap((grant) => visitedContender(grant, field) ?? []))
      .reverse()
      .sort((a, b) => b.position - a.position)
    const front = least(backlog, ({ lead }) => lead)
    const maxLead = Math.max(0, backlog.at(-1)?.position ?? Number.POSITIVE_INFINITY)
    this.#time.observeStep(backlog.reduce((largest, { step }) => Math.max(largest, step), 0))
    for (const [ledger, { length }] of groupBy(backlog, ({ offer }) => offer.ledger))
      ledger.spread = Math.min(ledger.peers, Math.max(1, (ledger.peers * load.workers) / length))

    const deal = new Deal(field, visits)
    this.#openRound(arrivals, backlog.length)
    const owed = deal.toBacklog(backlog, this.#owedToBacklog)
    supply.forArrivals -= owed
    this.#owedToBacklog -= owed
    const served = deal.toArrivals(arrivals, this.#arrivalSlots)
    const dealt = wantsBacklog ? deal.toBacklog(backlog) : 0
    deal.roomToQuiet(backlog)
    deal.restToArrivals()
    if (dealt > 0) this.#round = undefined
    else if (served > 0) {
      this.#round ??= { since: now, served: 0 }
      this.#round.served += served
    }

    // Arrivals are held to the lead of whoever would have their workers otherwise.
    const hasRivals = arrivals.some(({ slots }) => slots === 0)
    const bound = hasRivals && !Number.isFinite(maxLead) ? 0 : Math.max(maxLead, deal.lastPosition)
    if (Number.isFinite(front))
      this.#time.advance(Math.max(front, deal.largestLead - this.#time.maxLag), offers)
    return deal.winners.map((winner) =>
      planned(winner, bound, bytesFor(winner.offer, deal.winners.length)),
    )
  }

  /**
   * Arrivals go first, so a stream of them could starve the backlog. Once those that were waiting
   * have all been served, the backlog is owed as many slots as they had.
   */
  #openRound([next]: readonly Contender[], backlogged: number): void {
    const round = this.#round
    this.#owedToBacklog = Math.min(this.#owedToBacklog, backlogged)
    if (
      round === undefined ||
      next === undefined ||
      next.offer.candidate.waitingSince <= round.since
    )
      return
    this.#owedToBacklog = Math.min(round.served, backlogged)
    this.#round = undefined
  }

  #fieldOf(offers: readonly Offer[], supply: Supply): Field {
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
  #bytesFrom(memory: Memory): (offer: Offer, visits: number) => number {
    const { grants, running, waiting } = this.#load
    const limit = this.#settings.maxHeldBytes
    const free = limit - memory.all - sum(grants, ({ visit }) => visit.bytes)
    const holders =
      new Set(Array.from(running, ({ account }) => account)).size + waiting.size + grants.size
    return ({ candidate }, visits) => {
      const held = memory.of(candidate.tenant)
      const assured = limit / 2 / Math.max(1, holders + (held > 0 ? visits - 1 : visits)) - held
      // Half is left unpromised, so that visits under way do not hold up the next ones.
      return Math.max(0, Math.ceil(assured), Math.ceil(Math.floor(free / 2) / visits))
    }
  }
}

function planned(winner: Contender, maxLead: number, bytes: number): PlannedVisit {
  const {
    offer,
    turn,
    workers,
    roomWorkers,
    quotas,
    takesUnlimited,
    slots,
    typeSlots,
    step,
    maxSlots,
  } = winner
  const place =
    turn && workers > 0 ? { type: turn.type, tag: turn.backlog.tag, step, maxSlots } : undefined
  return {
    offer,
    workers,
    roomWorkers,
    quotas,
    takesUnlimited,
    slots,
    typeSlots,
    place,
    bytes,
    expectedItems: slots * winner.callsPerWorker,
    maxLead: turn ? Number.POSITIVE_INFINITY : maxLead,
  }
}

/** A visit that leases nothing. */
export function errand(offer: Offer): PlannedVisit {
  return {
    offer,
    workers: 0,
    maxLead: 0,
    roomWorkers: 0,
    expectedItems: 0,
    bytes: 0,
    quotas: NONE,
    takesUnlimited: false,
    slots: 0,
    typeSlots: NONE,
    place: undefined,
  }
}
