// Whether a store recovers: every other process stops, and one healthy new consumer runs.

import type { Actor, Memory, Shortcut } from './actor.js'
import { newConsumer } from './new-consumer.js'
import { afterTick, NEVER, rowsOf, type Store } from './state.js'
import { sweeper } from './sweeper.js'
import { applyWrites } from './transaction.js'

/** In ticks. NEVER if the consumer goes round in a circle first. */
export interface Recovery {
  /** Until every item is completed. */
  readonly itemsIn: number
  /** Until no key of the queue is left. */
  readonly keysIn: number
}

export function recoverer(shortcut?: Shortcut): (store: Store) => Recovery {
  const actors = [sweeper('Y', shortcut), newConsumer('Z', { shortcut })]
  const known = new Map<string, Recovery>()

  function recover(store: Store): Recovery {
    if (Object.keys(store).every((key) => key.startsWith('told/'))) return { itemsIn: 0, keysIn: 0 }
    const json = JSON.stringify(store)
    let recovery = known.get(json)
    if (recovery) return recovery
    const hasItems = rowsOf(store, 'told').some(([, told]) => told === 'enqueued')
    // This is the answer if the run comes back to this store.
    known.set(json, { itemsIn: hasItems ? NEVER : 0, keysIn: NEVER })
    const next = actors.reduce(runUntilIdle, store)
    const ticks = next === store ? 1 : 0
    const { itemsIn, keysIn } = recover(ticks ? afterTick(store) : next)
    recovery = { itemsIn: hasItems ? itemsIn + ticks : 0, keysIn: keysIn + ticks }
    known.set(json, recovery)
    return recovery
  }
  return recover
}

/** One visit or one sweep, to its end. Returns the same store if there was none to make. */
function runUntilIdle(start: Store, actor: Actor): Store {
  let store = start
  let memory: Memory = {}
  do {
    const [next] = actor.steps(store, memory)
    if (next === undefined) break
    store = applyWrites(store, next.tx.toCommit().writes)
    memory = next.memory
  } while (memory.stage)
  return store
}
