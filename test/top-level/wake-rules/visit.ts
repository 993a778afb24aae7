// What the visits of both releases have in common.

import { type Memory, type Step, step } from './actor.js'
import { NOTE, POINTER, type Pointer, rowsOf, type Store } from './state.js'
import type { Transaction } from './transaction.js'

/**
 * If there is a note or a due turn, one visit for each number of items that it could lease. That
 * may be none, since a visit can come when no worker is free.
 */
export function visitSteps(
  store: Store,
  visit: (tx: Transaction, limit: number) => Memory,
): Step[] {
  const pointer = store[POINTER] as Pointer | undefined
  if (!(store[NOTE] || pointer?.turn === 0 || pointer?.choresTurn === 0)) return []
  const due = rowsOf(store, 'order').filter(([, dueIn]) => dueIn === 0).length
  // The visit may also lease what it reclaims.
  const expired = rowsOf(store, 'lease').flatMap(([, { items, expiresIn }]) =>
    expiresIn === 0 ? items : [],
  ).length
  return Array.from({ length: due + expired + 1 }, (_, fewer) => {
    const limit = due + expired - fewer
    return step(store, `visits, to lease up to ${limit}`, (tx) => visit(tx, limit))
  })
}
