// A consumer of the first release. It knows nothing of reminders or of one-key leases.

import type { Actor, Memory, Shortcut } from './actor.js'
import { holderSteps } from './holder.js'
import { INDEX, LEASE_DURATION, MIN_INACTIVE, NEVER, NOTE, POINTER } from './state.js'
import type { Transaction } from './transaction.js'
import { visitSteps } from './visit.js'
import {
  isProvablyEmpty,
  type LeaseReader,
  leaseItems,
  nextItemDueIn,
  reclaimExpired,
  SNAPSHOT,
} from './zone.js'

/** `shortcut` is the new release's. It matters only for what this one reads in a lease. */
export function oldConsumer(name: string, shortcut?: Shortcut): Actor {
  const reader: LeaseReader = {
    expiryOf: ({ isInline, expiresIn }) =>
      isInline && shortcut !== 'show the real expiry' ? NEVER : expiresIn,
    itemsOf: ({ isInline, items }) => (isInline ? [] : items),
  }

  function visit(tx: Transaction, limit: number, isInactive: boolean): Memory {
    const pointer = tx.get(POINTER)
    if (tx.get(NOTE, SNAPSHOT)) tx.compareAndClear(NOTE)
    if (pointer === undefined) return {}

    let leasesDueIn = tx.list('lease', SNAPSHOT).length > 0 ? pointer.leasesDueIn : NEVER
    if (leasesDueIn === 0) leasesDueIn = reclaimExpired(tx, reader).nextExpiry
    const lease = leaseItems(tx, name, limit, false)
    if (lease) leasesDueIn = Math.min(leasesDueIn, LEASE_DURATION)

    const turn = nextItemDueIn(tx)
    const isIdle = turn === NEVER && leasesDueIn === NEVER
    if (isIdle && isInactive && isProvablyEmpty(tx)) {
      tx.clear(POINTER)
      tx.clear(INDEX)
    } else {
      const choresTurn = isIdle ? MIN_INACTIVE : leasesDueIn
      tx.set(POINTER, { turn, choresTurn, leasesDueIn })
    }
    return lease ? { stage: 'holding', lease } : {}
  }

  return {
    name,
    steps(store, memory) {
      if (memory.stage === 'holding') return holderSteps(store, memory, {})
      // New visits do not keep `lastActiveAt` up to date, so any visit may find it long past.
      return [true, false].flatMap((isInactive) =>
        visitSteps(store, (tx, limit) => visit(tx, limit, isInactive)),
      )
    },
  }
}
