// A cluster as a consumer's source of work: it opens the transactions for visits, lease updates and
// transactional handlers.

import { hasCode } from '../base/errors.js'
import { Sequences } from '../base/sequence.js'
import type { Router } from '../placement/router.js'
import { type Batch, Batcher } from '../store/batcher.js'
import { Fenced } from '../tenant/fence.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { TenantScope } from '../tenant/tenant-scope.js'
import {
  committed,
  readTenant,
  runInScopes,
  writeTenant,
  writeTenants,
} from '../tenant/transactions.js'
import { completeSingleItemLease } from '../zone/batch-lease.js'
import type { Outcome } from '../zone/outcome.js'
import { loadPayload } from '../zone/payload.js'
import { OwnReminders } from './leases/own-reminders.js'
import { Sweeper } from './leases/sweep.js'
import { tendReminders } from './leases/tend-reminders.js'
import { needsWake, updateLeases } from './leases/update-leases.js'
import { visitPointer } from './manager/manager.js'
import {
  type FlushResult,
  type LeasedTask,
  type PendingLease,
  type RunInTransaction,
  type Source,
  type SourceConsumer,
  UPDATE_BYTES,
} from './shared/source.js'
import type { Visit, VisitResult } from './shared/visit.js'

const BATCH_INLINE_BYTES = 2_000_000
const BATCH_LEASES = 128
const BATCH_ITEMS = 4_000
/** A tenant's payloads of this size are read one at a time, and so decoded one at a time. */
const LARGE_PAYLOAD = 250_000
/**
 * A retry skips the pointers that other consumers took, which is cheaper than splitting the batch.
 */
const MAX_CONFLICTS = 2
const LONGEST_TENDING_INTERVAL = 1_000

/** Runs a transactional handler on the app's view of a transaction. */
export type RunHandler = (scope: TenantScope, handler: (tx: unknown) => unknown) => Promise<unknown>

/** The `Source` for items that are stored in the same cluster as the top-level queue. */
export class ClusterSource implements Source {
  readonly cluster: Cluster
  readonly #router: Router
  readonly #user: SourceConsumer
  readonly #runHandler: RunHandler
  readonly #updates: Batcher<PendingLease, FlushResult>
  readonly #reminders: OwnReminders
  readonly #largePayloads = new Sequences<string>()

  constructor(cluster: Cluster, router: Router, user: SourceConsumer, runHandler: RunHandler) {
    this.#runHandler = runHandler
    this.cluster = cluster
    this.#router = router
    this.#user = user
    this.#reminders = new OwnReminders(cluster)
    this.#updates = new Batcher({
      clock: cluster.runtime.clock,
      concurrency: 4,
      tenantOf: ({ keys }) => keys.name,
      share: ({ tasks, pendingBytes }) =>
        Math.max(1 / BATCH_LEASES, tasks.size / BATCH_ITEMS, pendingBytes / UPDATE_BYTES),
      mayConflict: ({ mayConflict }) => mayConflict,
      run: (leases, batch) => writeTenants(cluster, leases, updateLeases, batch),
    })
  }

  async visit(visits: readonly Visit[], batch: Batch): Promise<(VisitResult | undefined)[]> {
    const { cluster } = this
    const { holder, settings, onSettings, isHandled } = this.#user
    const inlineBytes = BATCH_INLINE_BYTES / visits.length
    const allKeys = visits.map(({ tenant }) => new TenantKeys(cluster.keys.tenants, tenant))
    const { check } = batch
    let scopes: TenantScope[] = []
    const [results, reminder] = await cluster.db.write(
      async (tx, attempt) => {
        const context = { holder, settings, isHandled, inlineBytes, isRetry: attempt > 1 }
        scopes = allKeys.map((keys) => new TenantScope({ cluster, keys }, tx))
        if (check)
          for (const { tx, keys } of scopes) tx.onMuchWork = (steps) => check(keys.name, steps)
        const results = await runInScopes(scopes, (scope, index) =>
          visitPointer(scope, visits[index] as Visit, context),
        )
        onSettings(await cluster.settings.exact(tx))
        return [results, this.#reminders.write(tx, results)] as const
      },
      { maxConflicts: MAX_CONFLICTS },
    )
    if (reminder) this.#reminders.keep(reminder)
    committed(scopes, batch)
    return results
  }

  async flush(lease: PendingLease): Promise<FlushResult> {
    let flushed: FlushResult
    try {
      flushed = await this.#updates.submit(lease)
    } catch (error) {
      if (!(error instanceof Fenced)) throw error
      flushed = await this.#flushInNewHome(lease)
    }
    this.#reminders.updated(lease.stored, flushed)
    return flushed
  }

  tend(leaving: AbortSignal): Promise<void> {
    const { cluster } = this
    const sweeper = new Sweeper(cluster, this.#user.onDied)
    const maySweep = (): boolean => !this.#user.isUnreachable(this)
    const interval = Math.min(LONGEST_TENDING_INTERVAL, this.#user.settings.leaseDuration / 5)
    return tendReminders(
      { runtime: cluster.runtime, interval, own: this.#reminders, sweeper, maySweep },
      leaving,
    )
  }

  loadPayload({ item, lease }: LeasedTask): Promise<Buffer | undefined> {
    // `readTenant` checks the fence, so a moved tenant's payload is not reported as missing.
    const load = (): Promise<Buffer | undefined> =>
      readTenant({ cluster: this.cluster, keys: lease.keys }, ({ jobs }) => loadPayload(jobs, item))
    return item.record.chunkedBytes < LARGE_PAYLOAD
      ? load()
      : this.#largePayloads.run(lease.keys.name, load)
  }

  completeWith(
    { lease }: LeasedTask,
    body: (open: RunInTransaction) => Promise<Outcome>,
  ): Promise<Outcome | undefined> {
    return writeTenant({ cluster: this.cluster, keys: lease.keys }, async (scope) => {
      const read = scope.settings()
      // The handler waits for the settings. If their read failed while it ran, the transaction
      // would be retried with the handler still running.
      const decide = (): Promise<Outcome> =>
        read.then(() => body((handler) => this.#runHandler(scope, handler)))
      const [outcome, settings] = await Promise.all([
        completeSingleItemLease(scope.jobs, lease.stored, scope.now, decide),
        read,
      ])
      if (outcome && needsWake(outcome, settings)) scope.wake()
      return outcome
    })
  }

  /**
   * A lease moves with its tenant. Storing its outcomes in the new cluster saves running the items
   * again.
   */
  async #flushInNewHome(lease: PendingLease): Promise<FlushResult> {
    try {
      const [flushed] = await this.#router.follow(
        { cluster: this.cluster, keys: lease.keys },
        (home) => writeTenant(home, (scope) => updateLeases(scope, [lease])),
      )
      return flushed as FlushResult
    } catch (error) {
      if (!hasCode(error, 'WRONG_CLUSTER')) throw error
      return { update: lease.pendingUpdate(this.cluster.runtime.clock.now()), held: new Set() }
    }
  }
}
