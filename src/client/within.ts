import { ensure } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { Sequence } from '../base/sequence.js'
import { show } from '../base/show.js'
import { type Draft, JobEnqueuer } from '../job/job-enqueuer.js'
import type { AdoptedTransaction } from '../store/store.js'
import { type Enqueued, enqueueItems } from '../tenant/enqueue.js'
import { type TenantHome, TenantScope } from '../tenant/tenant-scope.js'
import { prefetchIds } from '../zone/enqueue.js'

/** For each attempt of the app's transaction and each tenant, so that enqueues take turns. */
const turns = new WeakMap<AdoptedTransaction, Map<string, Sequence>>()

/** Enqueues inside a FoundationDB transaction that the app runs, retries and commits. */
export class WithinTransaction extends JobEnqueuer {
  readonly #home: TenantHome
  readonly #native: unknown

  constructor(home: TenantHome, native: unknown) {
    super(home)
    this.#home = home
    this.#native = native
    this.#adopt()
  }

  protected store({ items, validate }: Draft): Promise<Enqueued[]> {
    // Adopted anew at each call: the app's retry loop passes the same object to every attempt.
    const tx = this.#adopt()
    const scope = new TenantScope(this.#home, tx)
    const byTenant = turns.get(tx) ?? new Map<string, Sequence>()
    turns.set(tx, byTenant)
    const sequence = ensure(byTenant, scope.keys.name, () => new Sequence())
    if (sequence.isBusy) prefetchIds(scope.jobs, items)
    tx.afterCommit(() => scope.committed())
    return tx.track(() =>
      sequence.run(async () => {
        await validate()
        return enqueueItems(scope, items, { verifyCluster: true })
      }),
    )
  }

  #adopt(): AdoptedTransaction {
    const { cluster, keys } = this.#home
    const tx = cluster.db.store.adopt?.(this.#native)
    if (tx !== undefined) return tx
    throw new QuickError(
      'WRONG_CLUSTER',
      `within() needs FoundationDB, but tenant ${show(keys.name)} is in an embedded store. Use transact()`,
    )
  }
}
