import { ensure, groupBy, least } from '../../base/collections.js'
import type { KeyRange } from '../../store/store.js'
import type { ShardPeek } from '../../top-level/peek-shard.js'
import { CHORES } from '../../top-level/pointer.js'
import type { Turn } from '../../top-level/top-level-keys.js'
import type { Candidate } from '../shared/candidate.js'

/** How long a change waits in a shard that has more waiting than one read returns. */
export const BACKLOG_READ_DELAY = 100
/** How long a change waits behind the visit that a producer asked for, which may well be all of it. */
const OFFER_READ_DELAY = 5
const NOTES = Symbol('notes')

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
  /** The place of the first pointer that the last read found waiting with work. */
  frontAt = Number.POSITIVE_INFINITY

  /** The visited tenants that are no longer candidates, in case the next read finds them waiting. */
  #departed = new Map<string, number>()
  /** For each list that the last read cut short: how many more may be used before it is read again. */
  #untilRefill = new Map<string | typeof NOTES, number>()
  #reads = 0
  /** When a producer's word was taken, until that visit ends or the shard is read. */
  #offeredAt: number | undefined
  /** While a read is under way: the tenants whose visits have ended, perhaps unseen by it. */
  #visitedMeanwhile: Set<string> | undefined

  constructor(shard: number) {
    this.shard = shard
  }

  beginRead(): void {
    this.staleAt = Number.POSITIVE_INFINITY
    this.hasChanged = false
    this.#reads++
    this.#offeredAt = undefined
    this.#visitedMeanwhile = new Set()
  }

  endRead(peek: ShardPeek, signal: Buffer | undefined, now: number): void {
    // Notes that fill more than a page are not seen twice in a row, and have surely waited.
    const isCrowded = (peek.unreadNotes ?? this.unreadNotes) !== undefined
    this.candidates = this.#candidatesIn(peek, now, isCrowded)
    const dueOf = groupBy(peek.due, ({ type }) => type)
    this.#untilRefill = new Map(
      peek.cutShort.map((type) => [type, (dueOf.get(type)?.length ?? 0) / 2]),
    )
    if (isCrowded) this.#untilRefill.set(NOTES, peek.noted.length / 2)
    this.frontAt = least(
      peek.due.filter(({ type }) => type !== CHORES),
      ({ vestsAt }) => vestsAt,
    )
    this.signal = signal
    this.unreadNotes = peek.unreadNotes
    this.readAt = now
    this.markStale(peek.nextDueAt)
    this.#departed = new Map()
    for (const tenant of this.#visitedMeanwhile ?? []) this.#depart(tenant, now)
    this.#refillIfLow(Boolean(this.#visitedMeanwhile?.size))
    this.#visitedMeanwhile = undefined
  }

  /** If more pointers wait than one read returns, the place of the first that `counts`. */
  backlogFront(counts: (tenant: string, type: string) => boolean): number {
    for (const { tenant, turns } of this.#untilRefill.size > 0 ? this.candidates.values() : []) {
      for (const { type, vestsAt } of turns)
        if (type !== CHORES && this.#untilRefill.has(type) && counts(tenant, type)) return vestsAt
    }
    return Number.POSITIVE_INFINITY
  }

  /** Takes a producer's word for new work, unless the shard may have older work that it has not seen. */
  offer(tenant: string, now: number): boolean {
    const isCurrent =
      this.staleAt > now &&
      !this.hasChanged &&
      !this.#visitedMeanwhile &&
      this.#untilRefill.size === 0
    if (!isCurrent || this.candidates.size > 0) return false
    this.candidates.set(tenant, {
      tenant,
      shard: this.shard,
      turns: [],
      waitingSince: now,
      notedSince: now,
      isFirstHand: true,
    })
    this.#offeredAt = now
    return true
  }

  /** Until when a change would wait, because there is other work to go on with. */
  get busyUntil(): number {
    if (this.#untilRefill.size > 0) return this.readAt + BACKLOG_READ_DELAY
    return this.#offeredAt === undefined ? 0 : this.#offeredAt + OFFER_READ_DELAY
  }

  /** Has the shard read again at a time, or later if it is busy. */
  markChanged(at: number): void {
    this.hasChanged = true
    this.markStale(Math.max(at, this.busyUntil))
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
      // In a list that was cut short, a turn would get ahead of those that have not been seen.
      const inSight = due.filter(({ type }) => !this.#untilRefill.has(type))
      if (inSight.length > 0) {
        this.candidates.set(tenant, {
          tenant,
          shard: this.shard,
          turns: inSight,
          waitingSince,
          notedSince: undefined,
        })
      }
      this.markStale(
        turns
          ? least(turns, ({ vestsAt }) => (vestsAt > now ? vestsAt : Number.POSITIVE_INFINITY))
          : 0,
      )
      const wasOffered = this.#offeredAt !== undefined
      this.#offeredAt = undefined
      // A read that overlapped the visit may have seen a newer note, which is now forgotten.
      this.#refillIfLow(this.#reads !== readsBefore || (wasOffered && this.hasChanged))
      if (this.busyUntil > 0) this.markStale(this.busyUntil)
    }
  }

  /** Says since when the tenant had been waiting. */
  #depart(tenant: string, now: number): number {
    const candidate = this.candidates.get(tenant)
    if (candidate === undefined) return now
    this.candidates.delete(tenant)
    this.#departed.set(tenant, candidate.waitingSince)
    for (const [list, left] of this.#untilRefill) {
      const wasOnIt =
        list === NOTES
          ? candidate.notedSince !== undefined
          : candidate.turns.some(({ type }) => type === list)
      if (wasOnIt) this.#untilRefill.set(list, left - 1)
    }
    return candidate.waitingSince
  }

  /** A list that was cut short is read again when half of it is used. */
  #refillIfLow(mayHaveMissed: boolean): void {
    if (mayHaveMissed) this.markChanged(0)
    if (least(this.#untilRefill.values(), (left) => left) <= 0) this.markStale(0)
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
