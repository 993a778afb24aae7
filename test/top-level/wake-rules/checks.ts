// What must hold of the store in every reachable state.

import type { Shortcut } from './actor.js'
import { type Recovery, recoverer } from './recovery.js'
import {
  DELAY,
  INDEX,
  idOf,
  LEASE_DURATION,
  NEVER,
  NOTE,
  POINTER,
  type Pointer,
  rowsOf,
  type Store,
} from './state.js'

/** By then every item is due, and every lease has expired. */
const PROMPTLY = Math.max(DELAY, LEASE_DURATION)

/** Returns a function that says what is wrong with a store, if anything is. */
export function checker(shortcut?: Shortcut): (store: Store) => string | undefined {
  const recover = recoverer(shortcut)
  return (store) => checkItems(store) ?? checkWake(store) ?? checkRecovery(recover(store))
}

/** Each item is in exactly one place: waiting, in one lease, or completed. */
function checkItems(store: Store): string | undefined {
  const places = [
    ...rowsOf(store, 'order').map(([key]) => idOf(key)),
    ...rowsOf(store, 'lease').flatMap(([, { items }]) => items),
  ]
  for (const [key, told] of rowsOf(store, 'told')) {
    const count = places.filter((item) => item === idOf(key)).length + Number(told === 'completed')
    if (count !== 1) return count === 0 ? 'an item is lost' : 'an item is in two places'
  }
  return undefined
}

function checkWake(store: Store): string | undefined {
  if (INDEX in store !== POINTER in store) return 'the index and the pointer disagree'
  const turn = (store[POINTER] as Pointer | undefined)?.turn ?? NEVER
  const isStranded = !store[NOTE] && rowsOf(store, 'order').some(([, dueIn]) => dueIn < turn)
  return isStranded ? 'an item has no note and no turn' : undefined
}

function checkRecovery({ itemsIn, keysIn }: Recovery): string | undefined {
  if (itemsIn === NEVER) return 'an item is never finished'
  if (itemsIn > PROMPTLY) return 'an item is found late'
  return keysIn === NEVER ? 'keys are left for ever' : undefined
}
