import { least } from '../../base/collections.js'
import { type Random, shuffled } from '../../base/random.js'
import { CHORES } from '../../top-level/pointer.js'
import type { ShardAssignment } from '../fleet/membership.js'
import type { Candidate } from '../shared/candidate.js'
import { MIN_HELP_DELAY } from '../shared/candidate.js'

/** How far another's shard may fall behind before a consumer puts it ahead of its own. */
export const NEGLECT = 1_000

export interface SelectionOptions {
  readonly assignment: ShardAssignment
  readonly selectionFrac: number | undefined
  /** How long work is left to the consumer whose shard it is in. */
  readonly helpDelay: number
  readonly now: number
  readonly random: Random
  /** Whether this consumer's own limits leave room for an item of the type. */
  hasRoomFor(type: string): boolean
}

interface Placed {
  readonly candidate: Candidate
  readonly place: number
}

/** The candidates that a consumer may take, best first. */
export function rank(candidates: readonly Candidate[], options: SelectionOptions): Candidate[] {
  const placed: Placed[] = []
  for (const candidate of candidates) {
    const place = placeOf(candidate, options)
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
 * A consumer goes in order where it meets nobody, which is in its own shards. Where it helps out it
 * picks at random, as the paper's scanners do.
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
  const neglectedBy =
    Math.min(
      now,
      least(own, ({ place }) => place),
    ) - NEGLECT
  const others = shuffled(overdue, random)
  return [
    ...others.filter(({ place }) => place <= neglectedBy),
    ...inOrder(own),
    ...others.filter(({ place }) => place > neglectedBy),
  ]
}

function inOrder(placed: readonly Placed[]): Placed[] {
  return placed.toSorted(
    (a, b) => a.place - b.place || a.candidate.waitingSince - b.candidate.waitingSince,
  )
}

/**
 * The oldest turn that could be served. A note has none yet, so it goes behind every pointer that
 * is already waiting. Undefined if there is nothing to do for the tenant now.
 */
function placeOf(
  { turns, notedSince }: Candidate,
  { hasRoomFor }: SelectionOptions,
): number | undefined {
  let work: number | undefined
  let chores: number | undefined
  for (const { type, vestsAt } of turns) {
    if (type === CHORES) chores = vestsAt
    else if (hasRoomFor(type)) work = Math.min(work ?? vestsAt, vestsAt)
  }
  return work ?? (notedSince === undefined ? chores : Number.MAX_SAFE_INTEGER)
}

/** When a candidate that was passed over will next deserve a look, with nothing else changing. */
export function nextHelpAt(
  { waitingSince, notedSince = 0 }: Candidate,
  helpDelay: number,
  now: number,
): number {
  const ifLater = (time: number): number => (time > now ? time : Number.POSITIVE_INFINITY)
  return Math.min(ifLater(waitingSince + helpDelay), ifLater(notedSince + MIN_HELP_DELAY))
}

export interface Rotation {
  readonly candidates: readonly Candidate[]
  /** Which of the lists a tenant was taken from. */
  listOf(tenant: string): number
}

/** Takes `bound` candidates from each list in turn. A tenant that is on several is taken once. */
export function inRotation(lists: readonly (readonly Candidate[])[], bound: number): Rotation {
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
