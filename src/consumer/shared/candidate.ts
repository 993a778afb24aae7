import type { Turn } from '../../top-level/turn.js'

/** A tenant that may be worth a visit. */
export interface Candidate {
  readonly tenant: string
  readonly shard: number
  /** Its due turns, for this consumer's types and for chores. */
  readonly turns: Turn[]
  /** Since when the scanner has seen the tenant waiting, without a break. */
  waitingSince: number
  /** Since when the scanner has seen the tenant's wake note. Undefined if there is no note. */
  notedSince: number | undefined
  /** The token of the wake note that a read found. */
  note?: Buffer | undefined
  /** Whether this process has just written the wake note, so that no read need confirm it. */
  readonly hasLocalNote?: boolean
  /** Kept by the scheduler: how far virtual time had advanced when it first saw these turns. */
  seenAt?: number
}

/**
 * The shortest `HelpDelay`. Also how long a wake note waits for a visit that leases items, before a
 * visit that leases none turns the note into turns.
 */
export const MIN_HELP_DELAY = 40
