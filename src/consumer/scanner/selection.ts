import { least } from '../../base/collections.js'
import { type Random, shuffled } from '../../base/random.js'
import { CHORES } from '../../top-level/turn.js'
import type { ShardAssignment } from '../fleet/membership.js'
import type { Candidate } from '../shared/candidate.js'
import { MIN_HELP_DELAY } from '../shared/candidate.js'

/**
 * How far another consumer's shard may fall behind before a consumer serves it ahead of its own.
 */
export const MAX_SHARD_LAG = 1_000

export interface SelectionOptions {
  readonly assignment: ShardAssignment
  readonly selectionFrac: number | undefined
  /** How long work in another consumer's shard is left to that consumer. */
  readonly helpDelay: number
  readonly now: number
  readonly random: Random
  /** Whether this consumer's own limits leave room for an item of the type. */
  hasRoomFor(type: string): boolean
}

interface Placed {
  readonly candidate: Candidate
  /** The candidate's place in the queue, as a vesting time. See `arrivalTimeOf`. */
  readonly place: number
}

/** The candidates that a consumer may take, best first. */
export function rank(candidates: readonly Candidate[], options: SelectionOptions): Candidate[] {
  const placed: Placed[] = []
  for (const candidate of candidates) {
    const place = arrivalTimeOf(candidate, options)
    if (place !== undefined) placed.push({ candidate, place })
  }
  const { assignment, selectionFrac, random } = options
  const ranked =
    selectionFrac === undefined
      ? byShard(placed, options)
      : (assignment.inOrder ? inOrder(placed) : shuffled(placed, random)).slice(
          0,
          Math.ceil(placed.length * selectionFrac),
        )
  return ranked.map(({ candidate }) => candidate)
}

/**
 * A consumer takes its own shards in order, since no other consumer competes there. In other shards
 * it picks at random, as the paper's scanners do, to avoid collisions.
 */
function byShard(
  placed: readonly Placed[],
  { assignment, helpDelay, now, random }: SelectionOptions,
): Placed[] {
  const own = placed.filter(({ candidate }) => assignment.owns(candidate.shard))
  const overdue = placed.filter(
    ({ candidate }) =>
      !assignment.owns(candidate.shard) && now - candidate.waitingSince >= helpDelay,
  )
  if (assignment.inOrder) return inOrder([...own, ...overdue])
  const lagCutoff =
    Math.min(
      now,
      least(own, ({ place }) => place),
    ) - MAX_SHARD_LAG
  const others = shuffled(overdue, random)
  return [
    ...others.filter(({ place }) => place <= lagCutoff),
    ...inOrder(own),
    ...others.filter(({ place }) => place > lagCutoff),
  ]
}

function inOrder(placed: readonly Placed[]): Placed[] {
  return placed.toSorted(
    (a, b) => a.place - b.place || a.candidate.waitingSince - b.candidate.waitingSince,
  )
}

/**
 * The vesting time of the candidate's oldest turn as an arrival, or else the time of its wake note. A
 * type at its limit must wait, and goes behind the rest, as does the note of a tenant in the backlog.
 * Undefined if it is only in the backlog.
 */
function arrivalTimeOf(
  { turns, notedSince }: Candidate,
  { hasRoomFor }: SelectionOptions,
): number | undefined {
  let work: number | undefined
  let chores: number | undefined
  let limited: number | undefined
  for (const { type, vestsAt, backlog } of turns) {
    if (type === CHORES) chores = vestsAt
    else if (backlog) continue
    else if (hasRoomFor(type)) work = Math.min(work ?? vestsAt, vestsAt)
    else limited = Number.MAX_SAFE_INTEGER
  }
  if (work !== undefined || notedSince === undefined) return work ?? chores ?? limited
  return (turns.length === 0 && notedSince) || Number.MAX_SAFE_INTEGER
}

/**
 * When a candidate that was not selected will have waited out a help delay, and needs another scan.
 */
export function nextHelpAt(
  { waitingSince, notedSince = 0 }: Candidate,
  helpDelay: number,
  now: number,
): number {
  const ifLater = (time: number): number => (time > now ? time : Number.POSITIVE_INFINITY)
  return Math.min(ifLater(waitingSince + helpDelay), ifLater(notedSince + MIN_HELP_DELAY))
}

export interface RoundRobin {
  readonly candidates: readonly Candidate[]
  /** Which of the lists a tenant was taken from. */
  listOf(tenant: string): number
}

/**
 * Takes `bound` candidates from each list in turn. A tenant that is on several lists is taken once.
 */
export function roundRobin(lists: readonly (readonly Candidate[])[], bound: number): RoundRobin {
  if (lists.length === 1) return { candidates: lists[0] as Candidate[], listOf: () => 0 }
  const candidates: Candidate[] = []
  const listOf = new Map<string, number>()
  for (let start = 0; lists.some(({ length }) => length > start); start += bound) {
    for (const [index, list] of lists.entries()) {
      for (const candidate of list.slice(start, start + bound)) {
        if (listOf.has(candidate.tenant)) continue
        listOf.set(candidate.tenant, index)
        candidates.push(candidate)
      }
    }
  }
  return { candidates, listOf: (tenant) => listOf.get(tenant) as number }
}
