import type { Random } from '../../base/random.js'
import type { Backlog, Turn } from '../../top-level/turn.js'
import { backlogAt, CHORES } from '../../top-level/turn.js'
import type { Candidate } from '../shared/candidate.js'
import type { Account, Ledger } from './account.js'
import type { Grant, Load, Supply } from './load.js'
import { SHORTEST_ITEM_TIME } from './read-ahead.js'

/** A tenant that the scanner has found, in one source. */
export interface Offer {
  readonly candidate: Candidate
  readonly ledger: Ledger
  /** Whether its shard is this consumer's own. */
  readonly isOwn: boolean
  /** Whether the scanner has selected it as an arrival, or for its note or its chores. */
  readonly isSelected: boolean
  /** Whether it is in the backlog with so few items that it may use the room for newcomers. */
  readonly wantsRoom?: boolean
}

/** A tenant that could use workers now, and what it has been dealt so far. */
export interface Contender {
  readonly offer: Offer
  /** The turn by which it competes in the backlog. Undefined for an arrival. */
  readonly turn: (Turn & { readonly backlog: Backlog }) | undefined
  /** How far it is ahead of the virtual time. */
  readonly lead: number
  /** Its lead, with the workers that it holds and has been dealt. */
  position: number
  /** What a worker adds to `position`. */
  readonly step: number
  readonly takesUnlimited: boolean
  readonly limitedTypes: readonly string[]
  readonly callsPerWorker: number
  /** No visit can lease for more. */
  readonly maxSlots: number
  /** Whether its visit is already under way. What it is dealt is then kept for its next one. */
  readonly isVisited: boolean
  workers: number
  roomWorkers: number
  slots: number
  /** By limited type, the slots and the handler calls that it has been dealt. */
  readonly typeSlots: Map<string, number>
  readonly quotas: Map<string, number>
}

export interface Field {
  readonly load: Load
  readonly supply: Supply
  readonly dequeueMax: number
  /** How far virtual time has advanced in all. */
  readonly advanced: number
  readonly random: Random
  /** The limited types that some tenant has a turn for. */
  readonly wantedTypes: ReadonlySet<string>
}

export function hasSupply({ supply, load }: Field, type: string): boolean {
  const left = supply.types.get(type)
  return left === undefined || (left.slots > load.readAhead.leastSlot && left.calls > 0)
}

/** Undefined if the tenant has nothing that this consumer could start. */
export function contenderFor(offer: Offer, field: Field): Contender | undefined {
  const { candidate, ledger, isSelected } = offer
  const account = ledger.find(candidate.tenant)
  if (account?.withheld) return undefined
  const turns = candidate.turns.filter(({ type }) => type !== CHORES && hasSupply(field, type))
  let first: Contender['turn']
  let lead = Number.POSITIVE_INFINITY
  for (const turn of turns) {
    const own = turn.backlog
      ? leadOf(turn.type, turn.backlog.tag, ledger, account, field.load)
      : lead
    if (own < lead) [first, lead] = [turn as Contender['turn'], own]
  }
  if (first) return fromBacklog(offer, first, turns, lead, account, field)
  // The note of a flood whose turn is further back needs no worker.
  const isFlood = turns.length === 0 && account && !account.isQuiet && account.turns.length > 0
  return isSelected && !isFlood ? arrival(offer, turns, account, field) : undefined
}

function leadOf(
  type: string,
  tag: number,
  ledger: Ledger,
  account: Account | undefined,
  load: Load,
): number {
  return account ? load.leadOf(account, type, tag) : tag - ledger.virtualTimeOf(type)
}

/**
 * A tenant's position counts the workers that it will still hold after the horizon.
 */
function placed(
  lead: number,
  step: number,
  type: string,
  account: Account | undefined,
  load: Load,
  dealt = 0,
): Pick<Contender, 'lead' | 'position' | 'step'> {
  const use = account && load.useOf(account, type)
  const workers = Math.round((use?.keptSlots ?? 0) + (use?.queuedSlots ?? 0) + dealt - 0.01)
  return { lead, position: lead + workers * step, step }
}

function fromBacklog(
  offer: Offer,
  turn: NonNullable<Contender['turn']>,
  turns: readonly Turn[],
  lead: number,
  account: Account | undefined,
  { load, dequeueMax, advanced, random }: Field,
): Contender {
  const { candidate, ledger, isOwn } = offer
  const { type, backlog } = turn
  const itemTime = account?.itemTimeOf(type) || backlog.itemTime || load.typeOf(type).itemTime.value
  const callsPerWorker = load.readAhead.callsPerWorker(itemTime)
  const cost = (callsPerWorker * load.readAhead.chargeFor(itemTime)) / backlog.weight
  // Another consumer's tenant has probably been served since it was seen, and is left to that
  // consumer unless it has fallen behind. Chance keeps the helpers apart.
  candidate.seenAt ??= advanced
  const penalty = isOwn ? 0 : advanced - candidate.seenAt + cost * (1 + random())
  const types = load.typeOf(type).isScarce
    ? [type]
    : turns.map((each) => each.type).filter((each) => !load.typeOf(each).isScarce)
  const limitedTypes = types.filter((each) => load.typeOf(each).isLimited)
  return {
    ...undealt(offer, callsPerWorker, dequeueMax),
    turn,
    ...placed(
      lead + penalty,
      Math.max(cost * ledger.spread, load.chargePerWorker(ledger, backlog.weight)),
      type,
      account,
      load,
    ),
    takesUnlimited: limitedTypes.length < types.length,
    limitedTypes,
  }
}

function arrival(
  offer: Offer,
  turns: readonly Turn[],
  account: Account | undefined,
  field: Field,
): Contender | undefined {
  const { load, supply, dequeueMax, wantedTypes } = field
  const types = turns.map(({ type }) => type)
  const limitedTypes = types.filter((type) => supply.types.has(type))
  let takesUnlimited = limitedTypes.length < types.length
  // A note does not say which type it is about.
  if (offer.candidate.notedSince !== undefined) {
    takesUnlimited ||= supply.types.size < load.types.size
    for (const type of supply.types.keys())
      if (!wantedTypes.has(type) && hasSupply(field, type)) limitedTypes.push(type)
  }
  if (!takesUnlimited && limitedTypes.length === 0) return undefined
  const type =
    types[0] ??
    (takesUnlimited && load.types.size > 1
      ? undefined
      : (limitedTypes[0] ?? load.types.keys().next().value))
  const itemTime =
    type === undefined
      ? SHORTEST_ITEM_TIME
      : account?.itemTimeOf(type) || load.typeOf(type).itemTime.value
  const callsPerWorker = load.readAhead.callsPerWorker(itemTime)
  return {
    ...undealt(offer, callsPerWorker, dequeueMax),
    turn: undefined,
    lead: 0,
    position: 0,
    step: 0,
    takesUnlimited,
    limitedTypes,
  }
}

/** A tenant from the backlog whose visit is under way. It will want more as soon as that ends. */
export function visitedContender(
  { account, place, slots, visit }: Grant,
  field: Field,
): Contender | undefined {
  if (place === undefined || !hasSupply(field, place.type)) return undefined
  const { tenant, ledger } = account
  const candidate = { tenant, shard: 0, turns: [], waitingSince: 0, notedSince: undefined }
  return {
    ...undealt({ candidate, ledger, isOwn: true, isSelected: false }, 1, place.maxSlots),
    isVisited: true,
    turn: { type: place.type, vestsAt: 0, backlog: backlogAt(place.tag, account.weight, 0) },
    ...placed(
      field.load.leadOf(account, place.type, place.tag),
      place.step,
      place.type,
      account,
      field.load,
      slots,
    ),
    takesUnlimited: visit.takesUnlimited,
    limitedTypes: [...visit.quotas.keys()],
  }
}

function undealt(
  offer: Offer,
  callsPerWorker: number,
  dequeueMax: number,
): Omit<Contender, 'turn' | 'lead' | 'position' | 'step' | 'takesUnlimited' | 'limitedTypes'> {
  const maxSlots = Math.ceil(dequeueMax / callsPerWorker)
  return {
    offer,
    callsPerWorker,
    maxSlots,
    isVisited: false,
    workers: 0,
    roomWorkers: 0,
    slots: 0,
    typeSlots: new Map(),
    quotas: new Map(),
  }
}
