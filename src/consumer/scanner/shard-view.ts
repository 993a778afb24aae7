import { ensure, groupBy, least } from '../../base/collections.js'
import type { KeyRange } from '../../store/store.js'
import type { ShardPeek } from '../../top-level/peek-shard.js'
import { CHORES } from '../../top-level/pointer.js'
import type { Turn } from '../../top-level/top-level-keys.js'
import type { Candidate } from '../shared/candidate.js'

/**
 * How long the read after a change is put off, if the shard has more waiting than one read returns.
 */
export const BACKLOG_READ_DELAY = 100
/**
 * How long the read after a change is put off while a local candidate is visited, since that
 * candidate's wake note may be the only change.
 */
const LOCAL_CANDIDATE_READ_DELAY = 5
/** The key of the wake notes in `#untilRefill`, whose other keys are job types. */
const NOTES = Symbol('notes')

/**
 * What the scanner knows of one shard: the last read, and what this consumer's visits have done
 * since.
 */
export class ShardView {
  readonly shard: number
  candidates = new Map<string, Candidate>()
  /**
   * The value of the shard's signal key at the last read. New work in the shard changes the key.
   */
  signal: Buffer | undefined
  unreadNotes: KeyRange | undefined
  readAt = 0
  /** When the shard must be read again, as far as is known. */
  staleAt = 0
  /** Whether the shard's signal is known to have changed since the last read began. */
  hasChanged = false
  /** The vesting time of the oldest due turn that the last read found, not counting chores. */
  oldestTurnAt = Number.POSITIVE_INFINITY

  /**
   * The `waitingSince` of tenants that were visited, in case the next read finds them still
   * waiting.
   */
  #waitingSinceOfVisited = new Map<string, number>()
  /**
   * For each list (a job type's turns, or the notes) that the last read cut short: how many more of
   * its candidates may be visited before the shard is read again.
   */
  #untilRefill = new Map<string | typeof NOTES, number>()
  #reads = 0
  /** When `addLocalCandidate` added a tenant. Cleared when a visit ends or the shard is read. */
  #localCandidateAt: number | undefined
  /**
   * While a read is under way: the tenants whose visits have ended, which the read may not reflect.
   */
  #visitedMeanwhile: Set<string> | undefined

  constructor(shard: number) {
    this.shard = shard
  }

  beginRead(): void {
    this.staleAt = Number.POSITIVE_INFINITY
    this.hasChanged = false
    this.#reads++
    this.#localCandidateAt = undefined
    this.#visitedMeanwhile = new Set()
  }

  endRead(peek: ShardPeek, signal: Buffer | undefined, now: number): void {
    // When the notes fill more than a page, consecutive reads see different notes, so `notedSince`
    // cannot be carried over. Such notes count as having waited long enough.
    const hasNoteBacklog = (peek.unreadNotes ?? this.unreadNotes) !== undefined
    this.candidates = this.#candidatesIn(peek, now, hasNoteBacklog)
    const dueOf = groupBy(peek.due, ({ type }) => type)
    this.#untilRefill = new Map(
      peek.cutShort.map((type) => [type, (dueOf.get(type)?.length ?? 0) / 2]),
    )
    if (hasNoteBacklog) this.#untilRefill.set(NOTES, peek.noted.length / 2)
    this.oldestTurnAt = least(
      peek.due.filter(({ type }) => type !== CHORES),
      ({ vestsAt }) => vestsAt,
    )
    this.signal = signal
    this.unreadNotes = peek.unreadNotes
    this.readAt = now
    this.markStale(peek.nextDueAt)
    this.#waitingSinceOfVisited = new Map()
    for (const tenant of this.#visitedMeanwhile ?? []) this.#removeCandidate(tenant, now)
    this.#refillIfLow(Boolean(this.#visitedMeanwhile?.size))
    this.#visitedMeanwhile = undefined
  }

  /**
   * Among the types whose turns the last read cut short, the vesting time of the first turn that
   * `counts` accepts. Infinity if there is none.
   */
  oldestBacklogTurnAt(counts: (tenant: string, type: string) => boolean): number {
    for (const { tenant, turns } of this.#untilRefill.size > 0 ? this.candidates.values() : []) {
      for (const { type, vestsAt } of turns)
        if (type !== CHORES && this.#untilRefill.has(type) && counts(tenant, type)) return vestsAt
    }
    return Number.POSITIVE_INFINITY
  }

  /**
   * Makes a candidate of a tenant whose wake note this process has just written, without reading
   * the shard. Returns false if the shard may have older work, which should go first.
   */
  addLocalCandidate(tenant: string, now: number): boolean {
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
      hasLocalNote: true,
    })
    this.#localCandidateAt = now
    return true
  }

  /** Until when the read after a change is put off, because the view already has work to visit. */
  get busyUntil(): number {
    if (this.#untilRefill.size > 0) return this.readAt + BACKLOG_READ_DELAY
    return this.#localCandidateAt === undefined
      ? 0
      : this.#localCandidateAt + LOCAL_CANDIDATE_READ_DELAY
  }

  /** Schedules a read of the shard for `at`, or for `busyUntil` if that is later. */
  markChanged(at: number): void {
    this.hasChanged = true
    this.markStale(Math.max(at, this.busyUntil))
  }

  markStale(at: number): void {
    this.staleAt = Math.min(this.staleAt, at)
  }

  /**
   * Returns a function to call when the visit ends. It takes the pointer's new turns, or undefined
   * if the visit failed or lost the pointer to another consumer.
   */
  beginVisit(tenant: string): (turns: readonly Turn[] | undefined, now: number) => void {
    const readsBefore = this.#reads
    return (turns, now) => {
      const waitingSince = this.#removeCandidate(tenant, now)
      const due = turns?.filter(({ vestsAt }) => vestsAt <= now) ?? []
      this.#visitedMeanwhile?.add(tenant)
      if (turns && due.length === 0) this.#waitingSinceOfVisited.delete(tenant)
      // A turn whose list was cut short is not added back: it would get ahead of the unread turns.
      const selectable = due.filter(({ type }) => !this.#untilRefill.has(type))
      if (selectable.length > 0) {
        this.candidates.set(tenant, {
          tenant,
          shard: this.shard,
          turns: selectable,
          waitingSince,
          notedSince: undefined,
        })
      }
      this.markStale(
        turns
          ? least(turns, ({ vestsAt }) => (vestsAt > now ? vestsAt : Number.POSITIVE_INFINITY))
          : 0,
      )
      const hadLocalCandidate = this.#localCandidateAt !== undefined
      this.#localCandidateAt = undefined
      // A read that overlapped the visit may have seen a newer note, which `#removeCandidate`
      // dropped.
      this.#refillIfLow(this.#reads !== readsBefore || (hadLocalCandidate && this.hasChanged))
      if (this.busyUntil > 0) this.markStale(this.busyUntil)
    }
  }

  /** Removes a visited tenant from `candidates`, and returns its `waitingSince`. */
  #removeCandidate(tenant: string, now: number): number {
    const candidate = this.candidates.get(tenant)
    if (candidate === undefined) return now
    this.candidates.delete(tenant)
    this.#waitingSinceOfVisited.set(tenant, candidate.waitingSince)
    for (const [list, left] of this.#untilRefill) {
      const wasOnIt =
        list === NOTES
          ? candidate.notedSince !== undefined
          : candidate.turns.some(({ type }) => type === list)
      if (wasOnIt) this.#untilRefill.set(list, left - 1)
    }
    return candidate.waitingSince
  }

  /**
   * Schedules a read if a change may have been missed, or half of a list that was cut short is
   * used.
   */
  #refillIfLow(mayHaveMissed: boolean): void {
    if (mayHaveMissed) this.markChanged(0)
    if (least(this.#untilRefill.values(), (left) => left) <= 0) this.markStale(0)
  }

  #candidatesIn(peek: ShardPeek, now: number, hasNoteBacklog: boolean): Map<string, Candidate> {
    const previous = this.candidates
    const candidates = new Map<string, Candidate>()
    const candidateFor = (tenant: string, since: number): Candidate => {
      const candidate = ensure(candidates, tenant, () => {
        const waitingSince =
          previous.get(tenant)?.waitingSince ?? this.#waitingSinceOfVisited.get(tenant) ?? now
        return { tenant, shard: this.shard, turns: [], waitingSince, notedSince: undefined }
      })
      candidate.waitingSince = Math.min(candidate.waitingSince, since)
      return candidate
    }
    for (const { tenant, type, vestsAt } of peek.due)
      candidateFor(tenant, vestsAt).turns.push({ type, vestsAt })
    for (const tenant of peek.noted) {
      const since = hasNoteBacklog ? 0 : Math.min(now, previous.get(tenant)?.notedSince ?? now)
      candidateFor(tenant, since).notedSince = since
    }
    return candidates
  }
}
