// What a consumer of either release does with a lease that it holds. To give up on a lease without
// storing anything is the same as a crash, which the explorer adds.

import { type Memory, type Step, step } from './actor.js'
import { DELAY, type Key, LEASE_DURATION, type Lease, NOTE, type Store } from './state.js'
import type { Transaction } from './transaction.js'

/** `ended` is what the holder knows once the lease is over. */
export function holderSteps(store: Store, memory: Memory, ended: Memory): Step[] {
  const key = memory.lease as Key<'lease'>
  if (!(key in store)) return [step(store, 'finds its lease gone', () => ended)]

  const update = (label: string, change: (tx: Transaction, lease: Lease) => Lease): Step =>
    step(store, label, (tx) => {
      const lease = change(tx, tx.get(key) as Lease)
      if (lease.items.length > 0) tx.set(key, lease)
      else tx.clear(key)
      return lease.items.length > 0 ? memory : ended
    })
  const endItem = (label: string, storeOutcome: (tx: Transaction, item: string) => void): Step =>
    update(label, (tx, lease) => {
      storeOutcome(tx, lease.items[0] as string)
      return { ...lease, items: lease.items.slice(1) }
    })
  const requeue = (dueIn: number) => (tx: Transaction, item: string) => {
    tx.set(`order/${item}`, dueIn)
    tx.set(NOTE, true)
  }
  return [
    endItem('completes an item', (tx, item) => tx.set(`told/${item}`, 'completed')),
    endItem('hands an item back', requeue(0)),
    endItem('requeues an item for later', requeue(DELAY)),
    update('renews its lease', (_, lease) => ({ ...lease, expiresIn: LEASE_DURATION })),
  ]
}
