// A producer. Both releases follow the same rule, so one without a shortcut is of either.

import { type Actor, type Shortcut, step } from './actor.js'
import { DELAY, INDEX, NEVER, NOTE, POINTER } from './state.js'
import type { Transaction } from './transaction.js'

/** Enqueues `item` once, at any time, due at once or later. */
export function producer(name: string, item: string, shortcut?: Shortcut): Actor {
  return {
    name,
    steps(store) {
      if (`told/${item}` in store) return []
      return [0, DELAY].map((dueIn) =>
        step(store, `enqueues ${item}, due ${dueIn ? 'later' : 'now'}`, (tx) => {
          tx.set(`order/${item}`, dueIn)
          tx.set(`told/${item}`, 'enqueued')
          announce(tx, dueIn, shortcut)
          return {}
        }),
      )
    },
  }
}

function announce(tx: Transaction, turn: number, shortcut?: Shortcut): void {
  if (tx.get(INDEX) || shortcut === 'note without a pointer') {
    if (shortcut !== 'no note') tx.set(NOTE, true)
    return
  }
  tx.set(INDEX, true)
  // A new pointer's `leasesDueAt` is zero, so its first visit looks for leases.
  tx.set(POINTER, { turn, choresTurn: NEVER, leasesDueIn: 0 })
}
