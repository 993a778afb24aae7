import { sum } from '../../base/collections.js'
import type { Candidate } from '../shared/candidate.js'
import { type Capacity, holdsItems, type TenantLoad } from './capacity.js'

/** A tenant that has work which this consumer could take now. */
export interface Contender extends TenantLoad {
  readonly candidate: Candidate
}

/** Divides a consumer's workers, memory and limited types among the contenders of one round. */
export class Demand {
  readonly #capacity: Capacity
  readonly #contenders: number
  readonly #contendingWeight: number
  /** With the tenants that have items here and want no more. */
  readonly #totalWeight: number
  readonly #unclaimedWorkers: number
  /** For each limited type: what is not yet granted, and the weight of those who want it. */
  readonly #limited = new Map<string, { left: number; readonly weight: number }>()

  constructor(contenders: readonly Contender[], capacity: Capacity) {
    const { load, visiting, quotas } = capacity
    this.#capacity = capacity
    this.#contenders = contenders.length
    this.#contendingWeight = sum(contenders, ({ weight }) => weight)
    this.#totalWeight =
      load.weight + sum(contenders, (each) => (holdsItems(each) ? 0 : each.weight))
    this.#unclaimedWorkers = Math.max(
      0,
      load.idle - load.reserved - sum(visiting, ({ items }) => items),
    )
    for (const [type, { room }] of quotas) {
      const weight =
        sum(contenders, (each) => (mayHave(each.candidate, type) ? each.weight : 0)) +
        sum(visiting, (visit) => (visit.quotas.get(type) ? load.of(visit.tenant).weight : 0))
      this.#limited.set(type, { left: room, weight })
    }
  }

  /** How many more of the tenant's items the workers will start within the horizon. */
  items(contender: Contender): number {
    const { load, dequeueMax } = this.#capacity
    const { weight, running, queued, pace } = contender
    const part = weight / this.#contendingWeight
    const belowShare = Math.max(0, (load.workers * weight) / this.#totalWeight - running)
    const catchUp = Math.min(belowShare, load.pace * part)
    // A tenant whose items ran out was going at the pace of its supply, and may go faster.
    const keepUp = queued === 0 ? 2 * pace : pace
    const expected = Math.round(keepUp + catchUp) + Math.ceil(this.#unclaimedWorkers * part)
    if (queued > expected / 2) return 0
    return Math.min(dequeueMax, Math.max(holdsItems(contender) ? 0 : 1, expected - queued))
  }

  /** Each tenant is sure of a part, whatever the others hold: large payloads shut nobody out. */
  bytes({ candidate, weight }: Contender): number {
    const { memory } = this.#capacity
    const assured =
      (memory.limit * weight) / this.#totalWeight / 2 - memory.heldBy(candidate.tenant)
    // Half is left unpromised, so that visits under way do not hold up the next ones.
    return Math.max(0, Math.ceil(assured), Math.floor(memory.free / 2 / this.#contenders))
  }

  /** Grants the tenant its part of each limited type: of its slots if it has any, and so of time. */
  quotas({ candidate, weight }: Contender, items: number): Map<string, number> {
    const granted = new Map<string, number>()
    for (const [type, { room, concurrency, heldBy }] of this.#capacity.quotas) {
      const limited = this.#limited.get(type) as { left: number; weight: number }
      const share = Number.isFinite(concurrency)
        ? Math.ceil((concurrency * weight) / limited.weight) - heldBy(candidate.tenant)
        : Math.ceil((room * weight) / limited.weight)
      const part = mayHave(candidate, type) ? Math.max(0, Math.min(items, limited.left, share)) : 0
      granted.set(type, part)
      limited.left -= part
    }
    return granted
  }
}

/** A note does not say which type it is about. */
function mayHave({ turns, notedSince }: Candidate, type: string): boolean {
  return notedSince !== undefined || turns.some((turn) => turn.type === type)
}
