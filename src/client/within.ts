import { type Draft, JobEnqueuer } from '../api/job-enqueuer.js'
import { ensure } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { Sequence } from '../base/sequence.js'
import { show } from '../base/show.js'
import { ForeignTransaction } from '../namespace/settings-reader.js'
import type { Router } from '../placement/router.js'
import type { AdoptedTransaction } from '../store/store.js'
import { type Enqueued, enqueueItems } from '../tenant/enqueue/enqueue.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { type TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import { readTenant } from '../tenant/transactions.js'
import { prefetchIds } from '../zone/enqueue.js'
import type { Item } from '../zone/item.js'

/** Makes calls run one at a time, for each attempt of the app's transaction and each tenant. */
const sequences = new WeakMap<AdoptedTransaction, Map<string, Sequence>>()

/** Enqueues inside a FoundationDB transaction that the app runs, retries and commits. */
export class WithinTransaction extends JobEnqueuer {
  readonly #router: Router
  readonly #route: TenantRoute
  readonly #native: unknown

  constructor(router: Router, route: TenantRoute, native: unknown) {
    super(route, route.keys)
    this.#router = router
    this.#route = route
    this.#native = native
    this.#adopt()
  }

  protected store({ items, validate }: Draft): Promise<Enqueued[]> {
    return this.#inSequence(items, async (scope) => {
      if (validate) await validate()
      return enqueueItems(scope, items, { verifyCluster: true })
    })
  }

  protected inScope<T>(body: TenantBody<T>): Promise<T> {
    return this.#inSequence([], async (scope) => {
      await scope.enter()
      await scope.cluster.settings.refresh(scope.tx)
      const result = await body(scope)
      await scope.finish()
      return result
    })
  }

  #inSequence<T>(items: readonly Item[], body: TenantBody<T>): Promise<T> {
    // Adopted anew at each call: the app's retry loop passes the same object to every attempt.
    const tx = this.#adopt()
    const { keys } = this.#route
    const sequence = ensure(
      ensure(sequences, tx, () => new Map<string, Sequence>()),
      keys.name,
      () => new Sequence(),
    )
    if (sequence.isBusy) prefetchIds({ tx, keys: keys.jobs }, items)
    return tx.track(() => sequence.run(() => this.#inHomeCluster(tx, body)))
  }

  async #inHomeCluster<T>(tx: AdoptedTransaction, body: TenantBody<T>): Promise<T> {
    const { keys } = this.#route
    let cluster = this.#router.knownHome(keys.name) ?? (await this.#findHome())
    for (;;) {
      try {
        const scope = new TenantScope({ cluster, keys }, tx)
        const result = await body(scope)
        tx.afterCommit(() => scope.committed())
        return result
      } catch (error) {
        if (!(error instanceof ForeignTransaction)) throw error
        // The app may have chosen the right cluster, and this process's cached home may be stale.
        const current = await this.#findHome()
        if (current === cluster) throw new ForeignTransaction(cluster, keys.name)
        cluster = current
      }
    }
  }

  #findHome(): Promise<Cluster> {
    // Does not wait for a move to end: the app's transaction would grow too old meanwhile.
    return this.#route.toWrite((home) => readTenant(home, async ({ cluster }) => cluster), {
      deadline: 0,
    })
  }

  /** Any FoundationDB store can adopt the transaction. Later reads show which cluster it is on. */
  #adopt(): AdoptedTransaction {
    const { clusters } = this.#router
    const tx = (
      clusters.sole ?? clusters.opened.find(({ db }) => db.store.adopt)
    )?.db.store.adopt?.(this.#native)
    if (tx !== undefined) return tx
    const unopened = clusters.names.find(
      (name) => !clusters.opened.some((cluster) => cluster.name === name),
    )
    if (unopened !== undefined) {
      // Start opening the cluster, so that a later call can succeed.
      clusters.open(unopened).catch(() => {})
      throw new QuickError(
        'STORE_UNAVAILABLE',
        `within() needs FoundationDB, and cluster ${show(unopened)} has not answered yet`,
      )
    }
    throw new QuickError(
      'WRONG_CLUSTER',
      `within() needs FoundationDB, but tenant ${show(this.#route.keys.name)} is in an embedded store. Use transact()`,
    )
  }
}
