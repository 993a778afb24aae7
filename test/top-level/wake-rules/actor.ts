// What the explorer needs of a producer, a consumer or a sweeper.

import type { Key, Store } from './state.js'
import { Transaction } from './transaction.js'

/** A departure from the rules. The test shows that each is unsafe. */
export type Shortcut =
  | 'no note'
  | 'clear the note unconditionally'
  | 'no conflict on an unchanged pointer'
  | 'collect on a snapshot read'
  | 'clear the record early'
  | 'drop the record of a renewed lease'
  | 'sweep with only a note'
  | 'show the real expiry'
  | 'note without a pointer'
  | 'rest past leasesDueAt'

/** What a process knows between transactions. A crash empties it. */
export interface Memory {
  readonly stage?: 'holding' | 'ended' | 'sweeping' | 'swept'
  readonly lease?: Key<'lease'>
  /** Undefined once anyone has cleared it: its id is unique, so a second clear does nothing. */
  readonly record?: Key<'reminder'>
  /** The earliest expiry that a sweep has left. */
  readonly nextExpiry?: number
}

/** One transaction, and what its process knows once it has committed. */
export interface Step {
  readonly label: string
  readonly tx: Transaction
  readonly memory: Memory
}

export interface Actor {
  readonly name: string
  /** Everything that it could do next. A healthy process takes the first. */
  steps(store: Store, memory: Memory): Step[]
}

export function step(store: Store, label: string, body: (tx: Transaction) => Memory): Step {
  const tx = new Transaction(store)
  return { label, tx, memory: body(tx) }
}
