// A sweep acts on the reminders that have come due: it ends their tenants' expired leases. It does
// that itself, and does not ask for a visit, which a consumer of the first release might take.

import { NEVER } from '../../base/clock.js'
import { isOutage } from '../../base/errors.js'
import { describeError } from '../../job/describe-error.js'
import { Batcher } from '../../store/batcher.js'
import { singleKey } from '../../store/keys.js'
import { Fenced } from '../../tenant/fence.js'
import { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster, TenantScope } from '../../tenant/tenant-scope.js'
import { writeTenants } from '../../tenant/transactions.js'
import {
  type Reminder,
  readReminders,
  remindOfTenant,
  writeReminder,
} from '../../top-level/reminder.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import type { Item } from '../../zone/item.js'
import { reclaimExpired } from '../../zone/reclaim.js'
import { diedIn } from '../../zone/zone.js'

const REMINDERS_AT_ONCE = 32
const BATCH_TENANTS = 64
/** A sweeper first puts a reminder off by this long. Others leave it, unless the sweeper fails. */
const CLAIM_TIME = 2_000

type DeathListener = (tenant: string, died: readonly Item[]) => void

export class Sweeper {
  readonly #cluster: Cluster
  readonly #onDied: DeathListener
  /** Answers with the time at which to look at the tenant again. */
  readonly #tenants: Batcher<{ readonly keys: TenantKeys }, number>

  constructor(cluster: Cluster, onDied: DeathListener) {
    this.#cluster = cluster
    this.#onDied = onDied
    this.#tenants = new Batcher({
      clock: cluster.runtime.clock,
      concurrency: 2,
      tenantOf: ({ keys }) => keys.name,
      share: () => 1 / BATCH_TENANTS,
      mayConflict: () => true,
      run: (tenants, batch) =>
        writeTenants(cluster, tenants, async (scope) => [await this.#reclaim(scope)], batch),
    })
  }

  /** Returns when the next reminder is due, of those that there are now. */
  async sweep(): Promise<number> {
    const { db, topLevel, runtime } = this.#cluster
    const [first] = await db.read((tx) => readReminders(tx, topLevel.keys, 1))
    if (first === undefined || first.dueAt > runtime.clock.now()) return first?.dueAt ?? NEVER
    const claimed = await this.#claim()
    const tenants = [...new Set(claimed.flatMap(({ tenants }) => tenants))]
    const times = await Promise.all(tenants.map((tenant) => this.#look(tenant)))
    await db.write(async (tx) => {
      for (const { key } of claimed) tx.clear(key)
      for (const [index, dueAt] of times.entries())
        if (dueAt < NEVER) remindOfTenant(tx, topLevel.keys, tenants[index] as string, dueAt)
    })
    return runtime.clock.now()
  }

  #claim(): Promise<Reminder[]> {
    const { db, topLevel, runtime } = this.#cluster
    return db.write(async (tx) => {
      const now = runtime.clock.now()
      const first = await readReminders(tx, topLevel.keys, REMINDERS_AT_ONCE)
      return first
        .filter(({ dueAt }) => dueAt <= now)
        .map(({ key, tenants }) => {
          tx.addReadConflict(singleKey(key))
          tx.clear(key)
          return writeReminder(
            tx,
            topLevel.keys,
            { dueAt: now + CLAIM_TIME, tenants },
            runtime.random,
          )
        })
    })
  }

  async #look(tenant: string): Promise<number> {
    const { keys, runtime } = this.#cluster
    try {
      return await this.#tenants.submit({ keys: new TenantKeys(keys.tenants, tenant) })
    } catch (error) {
      if (isOutage(error)) throw error
      // A fence may open again, or else the copy behind it is cleared.
      if (!(error instanceof Fenced))
        runtime.log.error({ tenant, error: describeError(error) }, 'could not end expired leases')
      return runtime.clock.now() + CLAIM_TIME
    }
  }

  async #reclaim(scope: TenantScope): Promise<number> {
    const counts = await readCounts(scope.jobs)
    if (totalOf(counts).leased === 0) return NEVER
    await scope.enter()
    const { leases, nextExpiry } = await reclaimExpired(scope.jobs, counts, scope.now)
    if (leases > 0) scope.wake()
    const died = diedIn(scope.changes)
    if (died.length > 0) scope.afterCommit(() => this.#onDied(scope.name, died))
    return nextExpiry
  }
}
