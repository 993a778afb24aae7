import { least } from '../base/collections.js'
import { type Random, shuffled } from '../base/random.js'
import { CHORES } from '../top-level/pointer.js'
import type { Candidate } from './shard-view.js'

/** How long work is left to the consumer whose shard it is in, before any other takes it. */
export const PATIENCE = 40

export interface Standing {
  /** Whether this consumer is the elected in-order scanner. */
  readonly inOrder: boolean
  /** Whether this consumer has the first claim on a shard. */
  owns(shard: number): boolean
}

export interface SelectionOptions {
  readonly standing: Standing
  readonly selectionFrac: number | undefined
  readonly now: number
  readonly random: Random
}

/**
 * The candidates that a consumer may take, best first. It goes in order where it meets nobody,
 * which is in its own shards. Where it helps out it picks at random, as the paper's scanners do.
 */
export function rank(
  candidates: readonly Candidate[],
  { standing, selectionFrac, now, random }: SelectionOptions,
): Candidate[] {
  if (selectionFrac !== undefined) {
    const ranked = standing.inOrder ? inOrder(candidates) : shuffled(candidates, random)
    return ranked.slice(0, Math.ceil(ranked.length * selectionFrac))
  }
  const own = candidates.filter(({ shard }) => standing.owns(shard))
  const overdue = candidates.filter(
    ({ shard, waitingSince }) => !standing.owns(shard) && now - waitingSince >= PATIENCE,
  )
  return standing.inOrder
    ? inOrder([...own, ...overdue])
    : [...inOrder(own), ...shuffled(overdue, random)]
}

function inOrder(candidates: readonly Candidate[]): Candidate[] {
  return candidates.toSorted((a, b) => placeOf(a) - placeOf(b) || a.waitingSince - b.waitingSince)
}

/** A note has no turn yet, so it goes behind every pointer that is already waiting. */
function placeOf({ turns }: Candidate): number {
  let place = Number.MAX_SAFE_INTEGER
  for (const { type, vestsAt } of turns)
    if (type !== CHORES || turns.length === 1) place = Math.min(place, vestsAt)
  return place
}

/** When a candidate that was passed over will next deserve a look, without anything else changing. */
export function patienceEndsAt({ waitingSince, notedSince }: Candidate, now: number): number {
  return least([waitingSince, notedSince ?? 0], (since) =>
    since + PATIENCE > now ? since + PATIENCE : Number.POSITIVE_INFINITY,
  )
}
