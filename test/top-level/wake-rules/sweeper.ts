// A new consumer's sweep of a due reminder, in three transactions: it reads the record,
// reclaims the tenant's expired leases, and clears or replaces the record.

import { type Actor, type Memory, type Shortcut, step } from './actor.js'
import { earliest, NEVER, NOTE, rowsOf } from './state.js'
import type { Transaction } from './transaction.js'
import { FORMAT_2, reclaimExpired, SNAPSHOT } from './zone.js'

export function sweeper(name: string, shortcut?: Shortcut): Actor {
  function sweepTenant(tx: Transaction, { record }: Memory): Memory {
    if (shortcut === 'sweep with only a note')
      return { stage: 'swept', record, nextExpiry: askForVisit(tx) }
    const { hasReclaimed, nextExpiry } = reclaimExpired(tx, FORMAT_2)
    if (hasReclaimed) tx.set(NOTE, true)
    return { stage: 'swept', record, nextExpiry }
  }

  function replaceRecord(tx: Transaction, { record, nextExpiry = NEVER }: Memory): Memory {
    if (record) tx.clear(record)
    if (nextExpiry !== NEVER && shortcut !== 'drop the record of a renewed lease')
      tx.set(tx.newKey('reminder', name), nextExpiry)
    return {}
  }

  return {
    name,
    steps(store, memory) {
      if (memory.stage === 'sweeping')
        return [step(store, 'sweeps the tenant', (tx) => sweepTenant(tx, memory))]
      if (memory.stage === 'swept')
        return [step(store, 'clears or replaces the record', (tx) => replaceRecord(tx, memory))]
      return rowsOf(store, 'reminder')
        .filter(([, dueIn]) => dueIn === 0)
        .map(([record]) => step(store, `reads ${record}`, () => ({ stage: 'sweeping', record })))
    },
  }
}

/** Leaves the expired leases to a visit. Returns the earliest expiry of the others. */
function askForVisit(tx: Transaction): number {
  const expiries = tx.list('lease', SNAPSHOT).map(([, { expiresIn }]) => expiresIn)
  if (expiries.includes(0)) tx.set(NOTE, true)
  return earliest(expiries.filter((expiresIn) => expiresIn > 0))
}
