import { least } from '../../base/collections.js'
import type { Transaction } from '../../store/store.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { type Reminder, writeReminder } from '../../top-level/reminder.js'
import type { BatchLease } from '../../zone/batch-lease.js'
import type { FlushResult } from '../shared/source.js'
import type { VisitResult } from '../shared/visit.js'

interface Watched {
  readonly tenant: string
  expiresAt: number
}

/** A reminder of this consumer's, and those of its leases that have not ended. */
export interface OwnReminder {
  stored: Reminder
  readonly open: Map<BatchLease, Watched>
}

/**
 * Keeps the reminders of one consumer's compact leases from coming due while the consumer is well.
 * It goes only by what the store has confirmed, so a lease that is given up stays in its reminder.
 */
export class OwnReminders {
  readonly #cluster: Cluster
  readonly #all = new Set<OwnReminder>()
  readonly #byLease = new Map<BatchLease, OwnReminder>()

  constructor(cluster: Cluster) {
    this.#cluster = cluster
  }

  /** In the visits' own transaction. Pass the result to `keep` once that has committed. */
  write(tx: Transaction, results: readonly (VisitResult | undefined)[]): OwnReminder | undefined {
    const open = new Map<BatchLease, Watched>()
    for (const result of results)
      for (const lease of result?.leases ?? [])
        if (result && lease.isCompact)
          open.set(lease, { tenant: result.keys.name, expiresAt: lease.expiresAt })
    return open.size > 0 ? { stored: this.#write(tx, [...open.values()]), open } : undefined
  }

  keep(reminder: OwnReminder): void {
    this.#all.add(reminder)
    for (const lease of reminder.open.keys()) this.#byLease.set(lease, reminder)
  }

  /** Call once an update of the lease has committed. */
  updated(lease: BatchLease, { update, held }: FlushResult): void {
    const open = this.#byLease.get(lease)?.open
    const watched = open?.get(lease)
    if (watched === undefined) return
    watched.expiresAt = Math.max(watched.expiresAt, update.expiresAt ?? 0)
    for (const position of held) if (!update.outcomes.has(position)) return
    open?.delete(lease)
    this.#byLease.delete(lease)
  }

  /**
   * Clears the reminders whose leases have all ended, and puts off those that are due by `soon` if
   * their leases have been renewed. One that has come due is left to the sweepers.
   */
  async tidy(soon: number): Promise<void> {
    const { db, runtime } = this.#cluster
    const changes: { reminder: OwnReminder; open: Watched[] }[] = []
    for (const reminder of this.#all) {
      const { dueAt } = reminder.stored
      if (reminder.open.size > 0 && dueAt > soon) continue
      const open = [...reminder.open.values()]
      if (least(open, ({ expiresAt }) => expiresAt) > dueAt) changes.push({ reminder, open })
      else if (dueAt <= runtime.clock.now()) this.#forget(reminder)
    }
    if (changes.length === 0) return
    const next = await db.write(async (tx) =>
      changes.map(({ reminder, open }) => {
        tx.clear(reminder.stored.key)
        return open.length > 0 ? this.#write(tx, open) : undefined
      }),
    )
    for (const [index, { reminder }] of changes.entries()) {
      const stored = next[index]
      if (stored) reminder.stored = stored
      else this.#forget(reminder)
    }
  }

  #write(tx: Transaction, leases: readonly Watched[]): Reminder {
    const { topLevel, runtime } = this.#cluster
    const dueAt = least(leases, ({ expiresAt }) => expiresAt)
    const tenants = [...new Set(leases.map(({ tenant }) => tenant))]
    return writeReminder(tx, topLevel.keys, { dueAt, tenants }, runtime.random)
  }

  #forget(reminder: OwnReminder): void {
    this.#all.delete(reminder)
    for (const lease of reminder.open.keys()) this.#byLease.delete(lease)
  }
}
