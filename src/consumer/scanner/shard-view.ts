import { NEVER } from '../../base/clock.js'
import { ensure, groupBy, least } from '../../base/collections.js'
import type { KeyRange } from '../../store/store.js'
import { writtenAt } from '../../top-level/note.js'
import type { ShardPeek } from '../../top-level/peek-shard.js'
import { LONGEST_UNREAD } from '../../top-level/top-level-queue.js'
import type { Turn } from '../../top-level/turn.js'
import { CHORES, isDue, without } from '../../top-level/turn.js'
import { type Candidate, MIN_HELP_DELAY } from '../shared/candidate.js'

/**
 * How long the read after a change is put off, if the shard has more waiting than one read returns.
 */
export const BACKLOG_READ_DELAY = 100
/**
 * How long the read after a change is put off while a local candidate is visited, since that
 * candidate's wake note may be the only change.
 */
const LOCAL_CANDIDATE_READ_DELAY = 5
/** The key of the wake notes in `#untilRefill`, whose other keys come from `listOf`. */
const NOTES = 'notes'

/** Names the list that a turn is on: its type's backlog, or its type's arrivals. */
function listOf({ type, backlog }: Turn): string {
  return `${backlog ? 'backlog' : 'arrivals'} ${type}`
}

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
  /** Whether any turn in the backlog has been seen since the last read began. */
  hasBacklog = false
  /** The vesting time of the oldest arrival that the last read found. */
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
  #untilRefill = new Map<string, number>()
  /** For each backlog that the last read cut short, the last tag that it got. */
  #lastTags = new Map<string, number>()
  #reads = 0
  /** When `addLocalCandidate` added a tenant. Cleared when a visit ends or the shard is read. */
  #localCandidateAt: number | undefined
  /**
   * While a read is under way: the tenants whose visits have ended, which the read may not reflect.
   * Each has the candidate that its visit dealt with in full, if it did.
   */
  #visitedMeanwhile: Map<string, Candidate | undefined> | undefined

  constructor(shard: number) {
    this.shard = shard
  }

  beginRead(): void {
    this.staleAt = Number.POSITIVE_INFINITY
    this.hasChanged = false
    this.#reads++
    this.#localCandidateAt = undefined
    this.#visitedMeanwhile = new Map()
  }

  endRead(peek: ShardPeek, signal: Buffer | undefined, now: number): void {
    // When the notes fill more than a page, consecutive reads see different notes, so `notedSince`
    // cannot be carried over. Such notes count as having waited long enough.
    const hasNoteBacklog = (peek.unreadNotes ?? this.unreadNotes) !== undefined
    this.candidates = this.#candidatesIn(peek, now, hasNoteBacklog)
    const dueOf = groupBy(peek.due, listOf)
    this.#untilRefill = new Map(
      peek.cutShort.map(listOf).map((list) => [list, (dueOf.get(list)?.length ?? 0) / 2]),
    )
    this.#lastTags = new Map(
      peek.cutShort.flatMap(({ type, backlog }) => (backlog ? [[type, backlog.tag]] : [])),
    )
    this.hasBacklog = peek.due.some(({ backlog }) => backlog)
    if (hasNoteBacklog) this.#untilRefill.set(NOTES, peek.notes.length / 2)
    this.oldestTurnAt = least(
      peek.due.filter(({ type, backlog }) => type !== CHORES && !backlog),
      ({ vestsAt }) => vestsAt,
    )
    this.signal = signal
    this.unreadNotes = peek.unreadNotes
    this.readAt = now
    this.markStale(peek.nextDueAt)
    this.#waitingSinceOfVisited = new Map()
    let mayHaveMissed = false
    for (const [tenant, finished] of this.#visitedMeanwhile ?? []) {
      mayHaveMissed ||= this.#hasNewsSince(tenant, finished)
      this.#removeCandidate(tenant, now)
    }
    this.#refillIfLow(mayHaveMissed)
    this.#visitedMeanwhile = undefined
  }

  /**
   * Among the types whose arrivals the last read cut short, the vesting time of the first turn that
   * `counts` accepts. Infinity if there is none.
   */
  oldestUnreadArrivalAt(counts: (tenant: string, type: string) => boolean): number {
    for (const { tenant, turns } of this.#untilRefill.size > 0 ? this.candidates.values() : []) {
      for (const turn of turns) {
        const isArrival = turn.type !== CHORES && !turn.backlog
        if (isArrival && this.#untilRefill.has(listOf(turn)) && counts(tenant, turn.type))
          return turn.vestsAt
      }
    }
    return Number.POSITIVE_INFINITY
  }

  /**
   * Makes a candidate of a tenant whose wake note this process has just written, without reading
   * the shard. Returns false if the shard may have older arrivals, which should go first.
   */
  addLocalCandidate(tenant: string, now: number): boolean {
    const isCurrent =
      this.staleAt > now &&
      !this.hasChanged &&
      !this.#visitedMeanwhile &&
      this.#untilRefill.size === this.#lastTags.size
    if (!isCurrent || this.candidates.has(tenant)) return false
    for (const { turns } of this.candidates.values())
      if (!turns.some(({ backlog }) => backlog)) return false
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
    if (this.#untilRefill.size > this.#lastTags.size) return this.readAt + BACKLOG_READ_DELAY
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
    const before = this.candidates.get(tenant)
    return (turns, now) => {
      const due = turns?.filter((turn) => isDue(turn, now)) ?? []
      const selectable = due.filter((turn) => !this.#isBehindUnread(turn))
      // A pointer that is left with no work, now or soon, needs no further look.
      const isAtRest = turns?.every(
        ({ type, vestsAt }) => type === CHORES && vestsAt > now + LONGEST_UNREAD,
      )
      const finished = isAtRest ? before : undefined
      // A read that overlapped the visit may have seen a newer note, which is about to be dropped.
      const mayHaveMissed = this.#reads !== readsBefore && this.#hasNewsSince(tenant, finished)
      const waitingSince = this.#removeCandidate(tenant, now, selectable)
      this.hasBacklog ||= due.some(({ backlog }) => backlog)
      this.#visitedMeanwhile?.set(tenant, finished)
      if (turns && due.length === 0) this.#waitingSinceOfVisited.delete(tenant)
      if (selectable.length > 0) {
        this.candidates.set(tenant, {
          tenant,
          shard: this.shard,
          turns: selectable,
          waitingSince,
          notedSince: undefined,
        })
      }
      this.markStale(turns ? least(turns, (turn) => (isDue(turn, now) ? NEVER : turn.vestsAt)) : 0)
      const hadLocalCandidate = this.#localCandidateAt !== undefined
      this.#localCandidateAt = undefined
      this.#refillIfLow(mayHaveMissed || (hadLocalCandidate && this.hasChanged))
      if (this.busyUntil > 0 && !finished) this.markStale(this.busyUntil)
    }
  }

  /** Whether the view may hold more for the tenant than the candidate that a visit has finished with. */
  #hasNewsSince(tenant: string, finished: Candidate | undefined): boolean {
    if (finished === undefined) return true
    const { note, turns } = this.candidates.get(tenant) ?? finished
    const isNoteNew = note !== undefined && !finished.note?.equals(note)
    return isNoteNew || without(turns, finished.turns).length > 0
  }

  /** Such a turn is not made a candidate, since it would get ahead of turns that have not been read. */
  #isBehindUnread(turn: Turn): boolean {
    if (turn.backlog) return turn.backlog.tag > (this.#lastTags.get(turn.type) ?? NEVER)
    return this.#untilRefill.has(listOf(turn))
  }

  /** Removes a visited tenant from `candidates`, and returns its `waitingSince`. It comes back with `kept`. */
  #removeCandidate(tenant: string, now: number, kept: readonly Turn[] = []): number {
    const candidate = this.candidates.get(tenant)
    if (candidate === undefined) return now
    this.candidates.delete(tenant)
    this.#waitingSinceOfVisited.set(tenant, candidate.waitingSince)
    for (const [list, left] of this.#untilRefill) {
      const wasOnIt =
        list === NOTES
          ? candidate.notedSince !== undefined
          : candidate.turns.some((turn) => listOf(turn) === list) &&
            !kept.some((turn) => listOf(turn) === list)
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
        return {
          tenant,
          shard: this.shard,
          turns: [],
          waitingSince,
          notedSince: undefined,
          note: undefined,
        }
      })
      candidate.waitingSince = Math.min(candidate.waitingSince, since)
      return candidate
    }
    for (const turn of peek.due) candidateFor(turn.tenant, turn.vestsAt || now).turns.push(turn)
    const latest = hasNoteBacklog ? now - MIN_HELP_DELAY : now
    for (const { tenant, token } of peek.notes) {
      const since = Math.min(
        latest,
        writtenAt(token) ?? now,
        previous.get(tenant)?.notedSince ?? now,
      )
      const candidate = candidateFor(tenant, since)
      candidate.notedSince = since
      candidate.note = token
    }
    return candidates
  }
}
