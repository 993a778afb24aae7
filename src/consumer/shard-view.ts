import { ensure } from '../base/collections.js'
import type { KeyRange } from '../store/store.js'
import type { ShardPeek } from '../top-level/peek-shard.js'
import type { Turn } from '../top-level/top-level-keys.js'

/** A tenant that may be worth a visit. */
export interface Candidate {
  readonly tenant: string
  readonly shard: number
  /** Its due turns, for this consumer's types and for chores. */
  readonly turns: Turn[]
  /** Since when it has been seen waiting, without a break. */
  waitingSince: number
  /** Since when it has been seen to have a wake note. */
  notedSince: number | undefined
}

/** What the scanner last saw of one shard. */
export class ShardView {
  readonly shard: number
  candidates: ReadonlyMap<string, Candidate> = new Map()
  signal: Buffer | undefined
  unreadNotes: KeyRange | undefined
  readAt = 0
  /** When the shard must be read again, as far as is known. */
  staleAt = 0
  /** Whether its signal is known to have changed since the last read began. */
  hasChanged = false
  /** Tenants whose visits ended after the last read began, which it may therefore have missed. */
  readonly #visited = new Set<string>()

  constructor(shard: number) {
    this.shard = shard
  }

  beginRead(): void {
    this.staleAt = Number.POSITIVE_INFINITY
    this.hasChanged = false
    for (const tenant of this.#visited) {
      const candidate = this.candidates.get(tenant)
      if (candidate) candidate.notedSince = undefined
    }
    this.#visited.clear()
  }

  endRead(peek: ShardPeek, now: number): void {
    const previous = this.candidates
    const candidates = new Map<string, Candidate>()
    const candidateFor = (tenant: string): Candidate =>
      ensure(candidates, tenant, () => {
        const waitingSince = Math.min(now, previous.get(tenant)?.waitingSince ?? now)
        return { tenant, shard: this.shard, turns: [], waitingSince, notedSince: undefined }
      })
    for (const { tenant, type, vestsAt } of peek.due) {
      const candidate = candidateFor(tenant)
      candidate.turns.push({ type, vestsAt })
      candidate.waitingSince = Math.min(candidate.waitingSince, vestsAt)
    }
    // Notes that fill more than a page are not seen twice in a row, and have surely waited.
    const isCrowded = (peek.unreadNotes ?? this.unreadNotes) !== undefined
    for (const tenant of peek.noted) {
      const candidate = candidateFor(tenant)
      candidate.notedSince = isCrowded ? 0 : Math.min(now, previous.get(tenant)?.notedSince ?? now)
      candidate.waitingSince = Math.min(candidate.waitingSince, candidate.notedSince)
    }
    // A read that began part of the way through the notes says nothing of the earlier ones.
    this.markStale(this.unreadNotes && !peek.unreadNotes ? now : peek.nextDueAt)
    this.candidates = candidates
    this.signal = peek.signal
    this.unreadNotes = peek.unreadNotes
    this.readAt = now
  }

  markStale(at: number): void {
    this.staleAt = Math.min(this.staleAt, at)
  }

  markVisited(tenant: string): void {
    this.#visited.add(tenant)
    this.markStale(0)
  }

  isCurrent({ tenant }: Candidate): boolean {
    return !this.#visited.has(tenant)
  }
}
