// A consumer of format 2: it visits, holds the lease, and then clears its reminder. Its sweeps
// run beside all that, so they are an actor of their own (sweeper.ts).

import { isDeepStrictEqual } from 'node:util'
import { type Actor, type Memory, type Shortcut, type Step, step } from './actor.js'
import { holderSteps } from './holder.js'
import {
  INDEX,
  LEASE_DURATION,
  MIN_INACTIVE,
  NEVER,
  NOTE,
  POINTER,
  type Pointer,
  type Store,
} from './state.js'
import type { Transaction } from './transaction.js'
import { visitSteps } from './visit.js'
import {
  FORMAT_2,
  isEmpty,
  isProvablyEmpty,
  leaseItems,
  nextItemDueIn,
  reclaimExpired,
  SNAPSHOT,
} from './zone.js'

export interface NewConsumerOptions {
  readonly shortcut?: Shortcut
  /** Whether its leases are two keys. */
  readonly hasLargeLeases?: boolean
}

export function newConsumer(name: string, options: NewConsumerOptions = {}): Actor {
  const { shortcut, hasLargeLeases } = options

  function visit(tx: Transaction, limit: number): Memory {
    const stored = tx.get(POINTER)
    const hasNote = tx.get(NOTE, SNAPSHOT)
    if (hasNote && shortcut === 'clear the note unconditionally') tx.clear(NOTE)
    else if (hasNote) tx.compareAndClear(NOTE)
    const pointer = stored ?? (shortcut === 'note without a pointer' ? adopt(tx) : undefined)
    if (pointer === undefined) return {}

    const mustReclaim =
      pointer.leasesDueIn === 0 || (hasNote && shortcut === 'sweep with only a note')
    const leasesDueIn = mustReclaim ? reclaimExpired(tx, FORMAT_2).nextExpiry : pointer.leasesDueIn
    const lease = leaseItems(tx, name, limit, !hasLargeLeases)
    if (pointer.choresTurn === 0 && mayCollect(tx)) {
      tx.clear(POINTER)
      tx.clear(INDEX)
      return {}
    }

    const turn = nextItemDueIn(tx)
    const choresTurn = nextChoresTurn(pointer, turn, leasesDueIn)
    const next = { turn, choresTurn, leasesDueIn }
    if (!isDeepStrictEqual(next, stored)) tx.set(POINTER, next)
    else if (shortcut !== 'no conflict on an unchanged pointer') tx.addWriteConflict(POINTER)

    if (lease === undefined) return {}
    const record = tx.newKey('reminder', name)
    tx.set(record, LEASE_DURATION)
    return { stage: 'holding', lease, record }
  }

  function mayCollect(tx: Transaction): boolean {
    return shortcut === 'collect on a snapshot read' ? isEmpty(tx, SNAPSHOT) : isProvablyEmpty(tx)
  }

  /** The turn stays where it is until it is due. It is never later than `leasesDueIn`. */
  function nextChoresTurn({ choresTurn }: Pointer, turn: number, leasesDueIn: number): number {
    const startsToRest = turn === NEVER && choresTurn === NEVER
    const resting = choresTurn === 0 || startsToRest ? MIN_INACTIVE : choresTurn
    return shortcut === 'rest past leasesDueAt' ? resting : Math.min(resting, leasesDueIn)
  }

  function whileHolding(store: Store, memory: Memory): Step[] {
    const steps = holderSteps(store, memory, { stage: 'ended', record: memory.record })
    steps.push(
      step(store, 'moves its record', (tx) => {
        if (memory.record) tx.clear(memory.record)
        const record = tx.newKey('reminder', name)
        tx.set(record, LEASE_DURATION)
        return { ...memory, record }
      }),
    )
    if (shortcut === 'clear the record early')
      steps.push(clearRecord(store, memory, { ...memory, record: undefined }))
    return steps
  }

  return {
    name,
    steps(store, memory) {
      if (memory.stage === 'holding') return whileHolding(store, memory)
      if (memory.stage === 'ended') return [clearRecord(store, memory, {})]
      return visitSteps(store, visit)
    },
  }
}

/** For this tenant, to move the record with only other tenants in it is the same. */
function clearRecord(store: Store, { record }: Memory, next: Memory): Step {
  return step(store, 'clears its record', (tx) => {
    if (record) tx.clear(record)
    return next
  })
}

/** Begins a pointer for a tenant that has only a note. */
function adopt(tx: Transaction): Pointer {
  tx.set(INDEX, true)
  return { turn: NEVER, choresTurn: NEVER, leasesDueIn: NEVER }
}
