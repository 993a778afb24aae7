import { ensure, least } from '../base/collections.js'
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

/** What the scanner knows of one shard: its last read, and what its own visits have done since. */
export class ShardView {
  readonly shard: number
  candidates = new Map<string, Candidate>()
  signal: Buffer | undefined
  unreadNotes: KeyRange | undefined
  readAt = 0
  /** When the shard must be read again, as far as is known. */
  staleAt = 0
  /** Whether its signal is known to have changed since the last read began. */
  hasChanged = false
  /** Whether the last read left out some of what is waiting. */
  isPartial = false
  /** The visited tenants that are no longer candidates, in case the next read finds them waiting. */
  #departed = new Map<string, number>()
  #sizeWhenRead = 0
  #reads = 0
  /** While a read is under way: the tenants whose visits have ended, perhaps unseen by it. */
  #visitedMeanwhile: Set<string> | undefined

  constructor(shard: number) {
    this.shard = shard
  }

  beginRead(): void {
    this.staleAt = Number.POSITIVE_INFINITY
    this.hasChanged = false
    this.#reads++
    this.#visitedMeanwhile = new Set()
  }

  endRead(peek: ShardPeek, signal: Buffer | undefined, now: number): void {
    // Notes that fill more than a page are not seen twice in a row, and have surely waited.
    const isCrowded = (peek.unreadNotes ?? this.unreadNotes) !== undefined
    this.candidates = this.#candidatesIn(peek, now, isCrowded)
    this.isPartial = peek.hasMoreDue || isCrowded
    this.#sizeWhenRead = this.candidates.size
    this.signal = signal
    this.unreadNotes = peek.unreadNotes
    this.readAt = now
    this.markStale(peek.nextDueAt)
    this.#departed = new Map()
    for (const tenant of this.#visitedMeanwhile ?? []) this.#depart(tenant, now)
    this.#refillIfLow(Boolean(this.#visitedMeanwhile?.size))
    this.#visitedMeanwhile = undefined
  }

  markStale(at: number): void {
    this.staleAt = Math.min(this.staleAt, at)
  }

  /** Returns what to call when the visit ends, with the turns that it left, if it got that far. */
  beginVisit(tenant: string): (turns: readonly Turn[] | undefined, now: number) => void {
    const readsBefore = this.#reads
    return (turns, now) => {
      const waitingSince = this.#depart(tenant, now)
      const due = turns?.filter(({ vestsAt }) => vestsAt <= now) ?? []
      this.#visitedMeanwhile?.add(tenant)
      if (turns && due.length === 0) this.#departed.delete(tenant)
      // In a partial view it would get ahead of the pointers that have not been seen.
      if (due.length > 0 && !this.isPartial) {
        this.candidates.set(tenant, {
          tenant,
          shard: this.shard,
          turns: due,
          waitingSince,
          notedSince: undefined,
        })
      }
      this.markStale(
        turns
          ? least(turns, ({ vestsAt }) => (vestsAt > now ? vestsAt : Number.POSITIVE_INFINITY))
          : 0,
      )
      // A read that overlapped the visit may have seen a newer note, which is now forgotten.
      this.#refillIfLow(this.#reads !== readsBefore)
    }
  }

  /** Says since when the tenant had been waiting. */
  #depart(tenant: string, now: number): number {
    const since = this.candidates.get(tenant)?.waitingSince
    if (since !== undefined) this.#departed.set(tenant, since)
    this.candidates.delete(tenant)
    return since ?? now
  }

  /** A partial view is read again when half is used, which also makes good whatever it has missed. */
  #refillIfLow(mayHaveMissed: boolean): void {
    if (this.isPartial ? this.candidates.size <= this.#sizeWhenRead / 2 : mayHaveMissed)
      this.markStale(0)
  }

  #candidatesIn(peek: ShardPeek, now: number, isCrowded: boolean): Map<string, Candidate> {
    const previous = this.candidates
    const candidates = new Map<string, Candidate>()
    const candidateFor = (tenant: string, since: number): Candidate => {
      const candidate = ensure(candidates, tenant, () => {
        const waitingSince = previous.get(tenant)?.waitingSince ?? this.#departed.get(tenant) ?? now
        return { tenant, shard: this.shard, turns: [], waitingSince, notedSince: undefined }
      })
      candidate.waitingSince = Math.min(candidate.waitingSince, since)
      return candidate
    }
    for (const { tenant, type, vestsAt } of peek.due)
      candidateFor(tenant, vestsAt).turns.push({ type, vestsAt })
    for (const tenant of peek.noted) {
      const since = isCrowded ? 0 : Math.min(now, previous.get(tenant)?.notedSince ?? now)
      candidateFor(tenant, since).notedSince = since
    }
    return candidates
  }
}
