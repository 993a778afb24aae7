import type { Candidate } from '../shared/candidate.js'
import type { Ledger } from './account.js'

/** A tenant that the scanner has found, in one source. */
export interface Offer {
  readonly candidate: Candidate
  readonly ledger: Ledger
  /** Whether its shard is this consumer's own. */
  readonly isOwn: boolean
  /** Whether the scanner has selected it as an arrival, or for its note or its chores. */
  readonly isSelected: boolean
  /** Whether it is in the backlog with so few items that it may use the room for newcomers. */
  readonly wantsRoom: boolean
}
