import { isDeepStrictEqual } from 'node:util'
import { NEVER } from '../../base/clock.js'
import { ensure, least, sum } from '../../base/collections.js'
import { hash } from '../../base/hash.js'
import type { Pointer, Usage } from '../../top-level/pointer.js'
import type { Turn } from '../../top-level/turn.js'
import { backlogAt } from '../../top-level/turn.js'
import type { Charge, TypeCharge, Visit } from '../shared/visit.js'

/** Items that take this long in all count as one, since they keep a worker no longer than a visit takes. */
const BURST_TIME = 25
const LARGEST_BURST = 32

interface Position {
  tag: number
  readonly turn: Turn | undefined
}

/** What a visit has done, and what it leaves. */
export interface Taking {
  /** By type, the handler calls that it has leased items for. */
  readonly calls: ReadonlyMap<string, number>
  /** The types that still have items which could run now. */
  readonly readyTypes: readonly string[]
  readonly hasSuccessors: boolean
  readonly reopensAt: number
}

export interface Settlement {
  readonly backlogged: ReadonlyMap<string, Turn>
  readonly usage: Usage | undefined
  readonly charge: Charge
}

/**
 * The scheduler's part in one visit: from the tenant's stored tags it decides how much the visit may
 * lease, and then moves the tags on by what that will cost.
 *
 * A tenant has one share, however many types it has, so every item moves the tags of all its types.
 * The exception is a scarce type, which other types do not move: its tenants share its slots, and
 * one that is busy with other work must not lose its place for those.
 */
export class Share {
  readonly #pointer: Pointer
  readonly #visit: Visit
  readonly #weight: number
  readonly #positions = new Map<string, Position>()
  /** How far the tenant is ahead of the virtual time, in the types that are not scarce. */
  readonly #lead: number
  readonly #isBacklogged: boolean
  #hasFew = true
  #workers = 0
  #isGuest = false

  constructor(pointer: Pointer, visit: Visit, weight: number) {
    const { terms, unreported } = visit
    this.#pointer = pointer
    this.#visit = visit
    this.#weight = weight
    let lead = Number.POSITIVE_INFINITY
    for (const turn of pointer.turns) {
      const now = turn.backlog && terms.virtualTimeOf(turn.type)
      if (turn.backlog === undefined || now === undefined) continue
      const tag = Math.max(
        turn.backlog.tag + this.#costFor(turn.type, unreported),
        now - terms.maxLag,
      )
      this.#positions.set(turn.type, { tag, turn })
      if (!terms.isScarce(turn.type)) lead = Math.min(lead, tag - now)
    }
    this.#isBacklogged = Number.isFinite(lead)
    this.#lead = this.#isBacklogged ? lead : this.#leadOnReturn()
  }

  /**
   * Whether the visit may go by the zone's counts, without reading how many items are ready. That
   * includes a held-back tenant that has been dealt workers, whose slots stand empty during each read.
   */
  get isBacklogged(): boolean {
    return this.#isBacklogged || (this.#visit.workers > 0 && !!this.#pointer.usage?.isWaiting)
  }

  /** With no more ready items of these types than this, the tenant is quiet. */
  fewOf(types: readonly string[]): number {
    const burst = least(types, (type) => this.#burstOf(type))
    return this.#visit.terms.few * Math.min(LARGEST_BURST, burst)
  }

  /** How many workers to lease for. `hasFew` says that at most `fewOf` items could run now. */
  decideWorkers(hasFew: boolean): number {
    const { workers, roomWorkers, maxLead, terms } = this.#visit
    this.#hasFew = hasFew
    // One item's grace spares a small tenant a second visit, and cannot add up.
    const grace = terms.chargeFor(this.#pointer.usage?.itemTime ?? 0) / this.#weight
    const deserves = this.#lead <= maxLead + grace
    this.#workers = Math.max(deserves ? workers : 0, this.#isQuiet ? roomWorkers : 0)
    this.#isGuest = this.#workers > 0 && !(deserves && workers > 0)
    return this.#workers
  }

  callsPerWorker(type: string): number {
    const { terms } = this.#visit
    const calls = terms.callsPerWorker(
      this.#itemTimeOf(type) || terms.itemTimeOf(type),
      this.#weight,
    )
    return this.#hasFew ? Math.max(calls, this.#burstOf(type)) : calls
  }

  longestItemTime(types: readonly string[]): number {
    return Math.max(0, ...types.map((type) => this.#itemTimeOf(type)))
  }

  /** The most handler calls of the type that the visit may lease for. */
  quotaOf(type: string): number {
    const { terms, quotas, takesUnlimited } = this.#visit
    if (terms.virtualTimeOf(type) === undefined) return 0
    if (terms.isLimited(type)) return quotas.get(type) ?? 0
    return takesUnlimited ? Number.POSITIVE_INFINITY : 0
  }

  settle({ calls, readyTypes, hasSuccessors, reopensAt }: Taking, now: number): Settlement {
    const { terms } = this.#visit
    const types = new Map<string, TypeCharge>()
    const costs = new Map<string, number>()
    for (const [type, count] of calls) {
      const itemTime = this.#itemTimeOf(type) || terms.itemTimeOf(type)
      const isGuess = readyTypes.length > 0 && this.#itemTimeOf(type) === 0
      const charged = terms.chargeFor(itemTime) * (isGuess ? scatter(this.#visit.tenant) : 1)
      types.set(type, { tag: this.#positionOf(type).tag, itemTime, charged })
      costs.set(type, count * charged)
    }
    const tagAfter = (type: string): number =>
      this.#positionOf(type).tag + this.#costFor(type, costs)
    const isNewcomer = !this.#isBacklogged && !this.#pointer.usage?.isWaiting
    const backlogged = new Map<string, Turn>()
    for (const type of readyTypes.filter((each) => this.#joinsBacklog(each))) {
      const entry =
        isNewcomer && !terms.isLimited(type) ? Math.max(0, terms.entryLead - this.#lead) : 0
      const backlog = backlogAt(tagAfter(type) + entry, this.#weight, this.#itemTimeOf(type))
      const { turn } = this.#positionOf(type)
      const vestsAt = calls.size === 0 ? (turn ?? this.#arrivalOf(type))?.vestsAt : now
      const next = { type, vestsAt: Math.min(now, vestsAt ?? now), backlog }
      backlogged.set(type, isDeepStrictEqual(next, turn) ? (turn as Turn) : next)
    }
    // A visit that leases nothing still stores what it was told of the tenant's use.
    const [type = this.#pointer.usage?.type] = calls.keys()
    const virtualTime = type === undefined ? undefined : terms.virtualTimeOf(type)
    const usage =
      type === undefined || virtualTime === undefined
        ? this.#pointer.usage
        : {
            type,
            tag: tagAfter(type),
            lead: tagAfter(type) - virtualTime,
            itemTime: this.#itemTimeOf(type),
            isWaiting: readyTypes.length > 0 || hasSuccessors || reopensAt < NEVER,
          }
    return {
      backlogged,
      usage,
      charge: {
        weight: this.#weight,
        types,
        usage,
        isNewcomer,
        isQuiet: this.#isQuiet,
        hasSuccessors,
        reopensAt,
      },
    }
  }

  get #isQuiet(): boolean {
    return !this.#isBacklogged || this.#hasFew
  }

  /** A tenant stays an arrival until it has been offered a worker, or is seen to be a flood. */
  #joinsBacklog(type: string): boolean {
    const { terms, workers, roomWorkers } = this.#visit
    if (terms.virtualTimeOf(type) === undefined) return false
    if (this.#positions.get(type)?.turn || !this.#hasFew) return true
    if (this.#isBacklogged && !terms.isScarce(type)) return true
    return workers + roomWorkers > 0 && this.quotaOf(type) > 0
  }

  #positionOf(type: string): Position {
    return ensure(this.#positions, type, () => {
      const { terms } = this.#visit
      const lead = terms.isScarce(type) && this.#isBacklogged ? 0 : this.#lead
      // The room costs the floods nothing, so a tenant that uses it for long builds up no large debt.
      const owed = this.#isGuest ? Math.min(lead, terms.maxLag) : lead
      return { tag: (terms.virtualTimeOf(type) ?? 0) + owed, turn: undefined }
    })
  }

  /** A tenant that returns keeps what it still owes. It keeps credit only if it was held back, and not idle. */
  #leadOnReturn(): number {
    const { usage } = this.#pointer
    const now = usage && this.#visit.terms.virtualTimeOf(usage.type)
    if (usage === undefined || now === undefined) return 0
    const { maxLag } = this.#visit.terms
    // Virtual time may have begun anew. But it also differs a little between consumers, which pays no debt.
    const stored = Math.min(usage.tag - now, usage.lead + (usage.isWaiting ? maxLag : 0))
    const credit = usage.isWaiting ? -maxLag : 0
    return Math.max(credit, stored + this.#costFor(usage.type, this.#visit.unreported))
  }

  /** How far these worker times, by type, move the tag of `type`. */
  #costFor(type: string, times: ReadonlyMap<string, number>): number {
    const time = this.#visit.terms.isScarce(type)
      ? (times.get(type) ?? 0)
      : sum(times.values(), Number)
    return time / this.#weight
  }

  /** The tenant's own. Zero if it is not known. */
  #itemTimeOf(type: string): number {
    const { usage } = this.#pointer
    return (
      this.#visit.itemTimes.get(type) ||
      this.#positions.get(type)?.turn?.backlog?.itemTime ||
      (usage?.type === type ? usage.itemTime : 0)
    )
  }

  #burstOf(type: string): number {
    const itemTime = this.#itemTimeOf(type) || BURST_TIME
    return Math.max(1, Math.min(LARGEST_BURST, Math.floor(BURST_TIME / itemTime)))
  }

  #arrivalOf(type: string): Turn | undefined {
    return this.#pointer.turns.find((turn) => turn.type === type)
  }
}

/**
 * A factor from 0.25 to 1.75. Tenants that begin together and are all charged the same guess would
 * share one tag, at which virtual time would stand still for a whole round. The next visit corrects it.
 */
function scatter(tenant: string): number {
  const golden = Math.imul(hash(Buffer.from(tenant)), 0x9e3779b1) >>> 0
  return 0.25 + (1.5 * golden) / 2 ** 32
}
