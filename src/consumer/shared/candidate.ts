import type { Turn } from '../../top-level/top-level-keys.js'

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
  /** Whether this process has just left the note itself, so that no read is needed to be sure of it. */
  readonly isFirstHand?: boolean
}

/** How long a wake note is left for a visit that takes items, before one that takes none. */
export const MIN_HELP_DELAY = 40
