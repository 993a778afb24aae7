// Goes through every order of the processes' moves and the clock's ticks, breadth first, so the
// first violation that it finds has a shortest trace. Many states share a store or a process, so
// these are interned, and each move is worked out once.

import type { Actor } from './actor.js'
import { Interner, memoize } from './interner.js'
import { afterWrites, movesOf, type Process } from './process.js'
import { afterTick, rowsOf, type Store } from './state.js'
import { applyWrites, type Write } from './transaction.js'

export interface Model {
  readonly actors: readonly Actor[]
  readonly start?: Store
  /**
   * A holder and a sweeper can each replace the same record, so reminders need a bound. A store
   * with more records is checked, but not explored further.
   */
  readonly maxRecords: number
  check(store: Store): string | undefined
}

export interface Exploration {
  readonly states: number
  readonly violation?: string
  /** The moves that lead to the violation, each with the store that it leaves. */
  readonly trace?: string
}

interface State {
  readonly store: number
  readonly processes: readonly number[]
  readonly label: string
  readonly previous?: State
}

export function explore({ actors, start = {}, maxRecords, check }: Model): Exploration {
  const stores = new Interner<Store>()
  const processes = new Interner<Process>()
  const commits = new Interner<readonly Write[]>()

  const moves = memoize((id, store) => {
    const process = processes.get(id)
    const actor = actors.find(({ name }) => name === process.name) as Actor
    return movesOf(actor, process, stores.get(store)).map((move) => ({
      label: move.label,
      process: processes.idOf(move.process),
      commit: commits.idOf(move.writes),
    }))
  })
  const storeAfter = memoize((id, commit) =>
    stores.idOf(applyWrites(stores.get(id), commits.get(commit))),
  )
  const processAfter = memoize((id, commit) =>
    processes.idOf(afterWrites(processes.get(id), commits.get(commit))),
  )
  const storeAfterTick = memoize((id) => stores.idOf(afterTick(stores.get(id))))
  const processAfterTick = memoize((id) => processes.idOf(afterTick(processes.get(id))))
  const isInBounds = memoize((id) => rowsOf(stores.get(id), 'reminder').length <= maxRecords)
  const violationOf = memoize((id) => check(stores.get(id)))

  const queue: State[] = []
  /** For each store, the processes that it has been reached with. */
  const seen: Set<string>[] = []
  function reach(store: number, running: number[], label: string, previous?: State): void {
    if (!isInBounds(store) && !violationOf(store)) return
    const key = String.fromCodePoint(...running)
    seen[store] ??= new Set()
    if (seen[store].has(key)) return
    seen[store].add(key)
    queue.push({ store, processes: running, label, previous })
  }

  const idle = actors.map(({ name }) => processes.idOf({ name, memory: {} }))
  reach(stores.idOf(applyWrites(start, [])), idle, 'at the start')
  for (const state of queue) {
    const violation = violationOf(state.store)
    if (violation) return { states: queue.length, violation, trace: traceOf(state, stores) }
    for (const mover of state.processes) {
      for (const { label, process, commit } of moves(mover, state.store)) {
        const next = state.processes.map((id) =>
          id === mover ? process : processAfter(id, commit),
        )
        reach(storeAfter(state.store, commit), next, label, state)
      }
    }
    const older = state.processes.map((id) => processAfterTick(id))
    reach(storeAfterTick(state.store), older, 'time passes', state)
  }
  return { states: queue.length }
}

function traceOf(last: State, stores: Interner<Store>): string {
  const lines: string[] = []
  for (let state: State | undefined = last; state; state = state.previous) {
    const store = JSON.stringify(stores.get(state.store)).replaceAll('"', '')
    const isUnchanged = state.store === state.previous?.store
    lines.unshift(
      isUnchanged ? state.label : `${state.label}: ${store.replaceAll('null', 'never')}`,
    )
  }
  return lines.join('\n')
}
