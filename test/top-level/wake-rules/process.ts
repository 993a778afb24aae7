// A running actor, and the moves that it can make: begin a transaction, commit it, or crash.

import type { Actor, Memory } from './actor.js'
import type { Store } from './state.js'
import { afterRival, type Commit, type Write } from './transaction.js'

export interface Process {
  readonly name: string
  readonly memory: Memory
  /** A transaction that has read and not yet committed, and the memory that its commit gives. */
  readonly open?: { readonly commit: Commit; readonly memory: Memory }
}

export interface Move {
  readonly label: string
  readonly process: Process
  /** What the move commits. */
  readonly writes: readonly Write[]
}

export function movesOf(actor: Actor, { name, memory, open }: Process, store: Store): Move[] {
  const move = (label: string, next: Omit<Process, 'name'>, writes: readonly Write[] = []) => ({
    label: `${name} ${label}`,
    process: { name, ...next },
    writes,
  })
  const moves = open
    ? [move('commits', { memory: open.memory }, open.commit.writes)]
    : actor
        .steps(store, memory)
        .map(({ label, tx, memory: next }) =>
          tx.canRace
            ? move(`${label} (open)`, { memory, open: { commit: tx.toCommit(), memory: next } })
            : move(label, { memory: next }, tx.toCommit().writes),
        )
  // It starts again at once. A commit with an unknown result is a commit and then a crash.
  if (open || memory.stage) moves.push(move('crashes', { memory: {} }))
  return moves
}

/** The process once another has committed `writes`. A transaction that must conflict ends now. */
export function afterWrites({ name, memory, open }: Process, writes: readonly Write[]): Process {
  const forget = (known: Memory): Memory =>
    writes.some(({ kind, key }) => kind === 'clear' && key === known.record)
      ? { ...known, record: undefined }
      : known
  const commit = open && afterRival(open.commit, writes)
  return { name, memory: forget(memory), open: commit && { commit, memory: forget(open.memory) } }
}
