import { NEVER } from '../../base/clock.js'
import type { Random } from '../../base/random.js'
import type { Backlog, Turn } from '../../top-level/turn.js'
import { backlogAt, CHORES } from '../../top-level/turn.js'
import type { Candidate } from '../shared/candidate.js'
import type { Account, Ledger } from './account.js'
import type { BacklogPlace, Grant, Load, Supply, TypeSupply } from './load.js'
import type { Offer } from './offer.js'

/** What one round of planning works from. */
export interface Round {
  readonly load: Load
  readonly supply: Supply
  readonly dequeueMax: number
  /** `VirtualTime.advanced`. */
  readonly advanced: number
  readonly random: Random
  /** The limited types that some tenant has a turn for. */
  readonly wantedTypes: ReadonlySet<string>
}

/** A tenant that could use workers now, and what it has been dealt so far. */
export class Contender {
  /** Undefined if its visit is already under way. What it is dealt is then kept for its next one. */
  readonly offer: Offer | undefined
  readonly ledger: Ledger
  readonly account: Account | undefined
  weight: number
  takesUnlimited = false
  limitedTypes: readonly string[] = []
  callsPerWorker = 1
  /** The part of a slot that those calls fill. */
  portion = 1
  maxWorkers = Number.POSITIVE_INFINITY
  /** Undefined for an arrival. */
  place: BacklogPlace | undefined
  /** Whether `place` is from a turn in the store, and not from this consumer's memory alone. */
  isPlaceStored = false
  /** How far it is ahead of the virtual time. */
  lead = 0
  /** Other consumers may have served it since it was seen. A visit that finds a larger lead may give way. */
  leadRelied = NEVER
  /** Its lead, with the workers that it will still hold after the horizon, and those that it is dealt. */
  position = 0

  workers = 0
  roomWorkers = 0
  slots = 0
  /** By limited type, what it has been dealt. */
  limited: Map<string, TypeSupply> | undefined

  constructor(offer: Offer | undefined, ledger: Ledger, account: Account | undefined) {
    this.offer = offer
    this.ledger = ledger
    this.account = account
    this.weight = account?.weight ?? 1
  }

  /** Whether nothing but the workers holds it back. */
  get isFree(): boolean {
    return this.takesUnlimited && !this.account?.isHeldBack
  }

  /** How much of one more slot it would fill. A limited tenant is given room for twice what it last took. */
  get nextClaim(): number {
    const most = this.account?.mostSlots ?? Number.POSITIVE_INFINITY
    return Math.min(this.portion, (most < 1 ? most : 2 * most) - this.slots)
  }

  joinBacklog(place: BacklogPlace, lead: number, load: Load, promised = 0): this {
    const use = this.account && load.useOf(this.account, place.type)
    const workers = (use ? use.keptSlots + use.queuedSlots : 0) + promised
    this.place = place
    this.lead = lead
    // What is dealt now starts about a horizon later. Going by the present would make the shares swing.
    const upcoming = ((use?.upcoming ?? 0) * this.ledger.spread) / this.weight
    this.position = lead + upcoming + Math.ceil(workers - 0.5) * place.step
    return this
  }
}

export function hasSupply({ supply, load }: Round, type: string, account?: Account): boolean {
  const left = supply.types.get(type)
  if (left === undefined) return true
  const overtaken = account && mayOvertake(account, type, load) ? load.typeOf(type).queuedSlots : 0
  return left.slots + overtaken > load.readAhead.leastSlot && left.calls > 0
}

/** A held-back tenant cannot be leased ahead, so if it is behind, a type's queued items do not count. */
function mayOvertake(account: Account, type: string, load: Load): boolean {
  const { isHeldBack, queue, usage } = account
  if (!isHeldBack || queue.length > 0 || usage?.type !== type) return false
  return load.leadOf(account, type, usage.tag) < 0
}

/** Topping a type up slot by slot would keep one pointer in visits, and other consumers from it. */
function isWanted(round: Round, type: string): boolean {
  return round.supply.types.get(type)?.isLow !== false && hasSupply(round, type)
}

/** Undefined if the tenant has nothing that this consumer could start. */
export function contenderFor(offer: Offer, round: Round): Contender | undefined {
  const { candidate, ledger, isSelected } = offer
  const account = ledger.find(candidate.tenant)
  if (account?.withheld) return undefined
  const turns = candidate.turns.filter(
    ({ type, backlog }) =>
      type !== CHORES && (backlog ? isWanted(round, type) : hasSupply(round, type, account)),
  )
  let first: Turn | undefined
  let lead = Number.POSITIVE_INFINITY
  for (const turn of turns) {
    if (turn.backlog === undefined) continue
    const { type, backlog } = turn
    const own = account
      ? round.load.leadOf(account, type, backlog.tag)
      : backlog.tag - ledger.virtualTimeOf(type)
    if (own >= lead) continue
    first = turn
    lead = own
  }
  const contender = new Contender(offer, ledger, account)
  if (first?.backlog) {
    contender.isPlaceStored = true
    allowTypes(contender, typesBeside(first.type, turns, round.load), round)
    return fromBacklog(contender, offer, first.type, first.backlog, lead, round)
  }
  if (!isSelected) return undefined
  const usage = account?.usage
  if (account === undefined || usage === undefined)
    return arrival(contender, candidate, turns, round)
  // The note of a flood whose turn is further back needs no worker.
  const isFlood = !account.isQuiet && account.turns.length > 0
  if (turns.length === 0 && (isFlood || candidate.notedSince === undefined)) return undefined
  // Work that a limit or a key has held back comes as an arrival, but its tenant has not been idle.
  const type = turns[0]?.type ?? usage.type
  if (!hasSupply(round, type, account)) return undefined
  const tag = usage.tag - ledger.virtualTimeOf(usage.type) + ledger.virtualTimeOf(type)
  allowTypes(contender, typesBeside(type, [...turns, { type, vestsAt: 0 }], round.load), round)
  const backlog = backlogAt(tag, account.weight, usage.itemTime)
  return fromBacklog(contender, offer, type, backlog, round.load.leadOf(account, type, tag), round)
}

/** A tenant from the backlog whose visit is under way. It will want more as soon as that ends. */
export function contenderUnderWay(
  { account, place, slots, visit }: Grant,
  round: Round,
): Contender | undefined {
  if (place === undefined || !hasSupply(round, place.type)) return undefined
  const contender = new Contender(undefined, account.ledger, account)
  contender.slots = slots
  allowTypes(contender, [...new Set([place.type, ...visit.quotas.keys()])], round)
  contender.takesUnlimited ||= visit.takesUnlimited
  contender.callsPerWorker = place.callsPerWorker
  return contender.joinBacklog(
    place,
    round.load.leadOf(account, place.type, place.tag),
    round.load,
    slots,
  )
}

/** A visit that leases nothing must not cost a backlogged tenant the workers that come free meanwhile. */
export function placeDuringErrand(
  seen: readonly Turn[],
  { ledger, weight, turns }: Account,
  load: Load,
): BacklogPlace | undefined {
  const turn = seen.find(({ backlog }) => backlog) ?? turns[0]
  if (turn?.backlog === undefined) return undefined
  const step = load.chargePerWorker(ledger, weight)
  return { type: turn.type, tag: turn.backlog.tag, step, callsPerWorker: 1 }
}

/** A tenant whose next items wait for the outcomes of its last ones to be stored. */
export function contenderHolding(account: Account, { load }: Round): Contender | undefined {
  const { usage, ledger, weight, heldWorkers, visitAt } = account
  if (usage === undefined || visitAt < NEVER) return undefined
  const { type, tag } = usage
  const contender = new Contender(undefined, ledger, account)
  contender.takesUnlimited = true
  contender.maxWorkers = heldWorkers
  const place = { type, tag, step: load.chargePerWorker(ledger, weight), callsPerWorker: 1 }
  return contender.joinBacklog(place, load.leadOf(account, type, tag), load)
}

/** The types that a visit for `type` may lease. A scarce type is competed for on its own. */
function typesBeside(type: string, turns: readonly Turn[], load: Load): string[] {
  if (load.typeOf(type).isScarce) return [type]
  return [...new Set(turns.map((turn) => turn.type))].filter((each) => !load.typeOf(each).isScarce)
}

function allowTypes(contender: Contender, types: readonly string[], { supply }: Round): void {
  contender.limitedTypes = types.filter((type) => supply.types.has(type))
  contender.takesUnlimited = contender.limitedTypes.length < types.length
}

function fromBacklog(
  contender: Contender,
  { candidate, isOwn }: Offer,
  type: string,
  { tag, weight, itemTime: stored }: Backlog,
  lead: number,
  { load, advanced, random }: Round,
): Contender {
  const { account, ledger } = contender
  const itemTime = account?.itemTimeOf(type) || stored || load.typeOf(type).itemTime.value
  const callsPerWorker = load.readAhead.callsPerWorker(itemTime, weight)
  const cost = (callsPerWorker * load.readAhead.chargeFor(itemTime)) / weight
  const step = Math.max(cost * ledger.spread, load.chargePerWorker(ledger, weight))
  // Another consumer's tenant has probably been served since it was seen, and is left to that
  // consumer unless it has fallen behind. Chance keeps the helpers apart.
  candidate.seenAt ??= advanced
  const penalty = isOwn ? 0 : advanced - candidate.seenAt + cost * (1 + random())
  contender.weight = weight
  contender.callsPerWorker = callsPerWorker
  contender.portion = callsPerWorker * load.readAhead.slotsOf(itemTime)
  // For quick items, a visit in vain would cost more than the mistake.
  if (ledger.peers > 1 && itemTime > load.readAhead.horizon)
    contender.leadRelied = lead + ((account?.all.prepaid ?? 0) * ledger.spread) / weight
  // An item that waited here for its own tenant's worker would waste one of the tenant's slots.
  if (account?.hasSuccessors && itemTime >= load.readAhead.successorGap) {
    contender.callsPerWorker = contender.portion = 1
    contender.maxWorkers = load.workers - account.all.running - account.queue.length
  }
  contender.joinBacklog({ type, tag, step, callsPerWorker }, lead, load).position += penalty
  return contender
}

function arrival(
  contender: Contender,
  { notedSince }: Candidate,
  turns: readonly Turn[],
  round: Round,
): Contender | undefined {
  const { load, supply, wantedTypes } = round
  // A note does not say which type it is about. It must not take what others are known to want.
  const ifNoted =
    notedSince === undefined
      ? []
      : [...supply.types.keys()].filter((type) => !wantedTypes.has(type) && hasSupply(round, type))
  allowTypes(contender, [...turns.map(({ type }) => type), ...ifNoted], round)
  contender.takesUnlimited ||= notedSince !== undefined && supply.types.size < load.types.size
  if (!contender.takesUnlimited && contender.limitedTypes.length === 0) return undefined
  const type = turns[0]?.type ?? (contender.takesUnlimited ? undefined : contender.limitedTypes[0])
  const itemTime =
    type === undefined
      ? load.itemTime.value
      : contender.account?.itemTimeOf(type) || load.typeOf(type).itemTime.value
  contender.callsPerWorker = load.readAhead.callsPerWorker(itemTime, contender.weight)
  return contender
}
