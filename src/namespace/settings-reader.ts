import type { Clock } from '../base/clock.js'
import { ensure } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { sharedBy } from '../store/metered-transaction.js'
import type { Transaction } from '../store/store.js'
import type { ClusterRef } from './cluster-ref.js'
import { readNamespace } from './namespace.js'
import type { NamespaceKeys } from './namespace-keys.js'
import { decodeNamespaceSettings, type NamespaceSettings } from './settings.js'

export const FRESH_FOR = 1_000

/** What a producer must know of its namespace. It may be a little out of date. */
export interface RecentNamespace {
  readonly formatVersion: number
  readonly settings: NamespaceSettings
  /**
   * The cluster to ask about a tenant that has no fence here. Undefined if such tenants live here.
   */
  readonly directory: ClusterRef | undefined
}

/** Reads a namespace's settings: `exact` once per transaction, and `recent` from a cache. */
export class NamespaceSettingsReader {
  readonly #keys: NamespaceKeys
  readonly #cluster: ClusterRef
  readonly #clock: Clock
  readonly #exact = new WeakMap<Transaction, Promise<NamespaceSettings>>()
  readonly #refreshing = new WeakMap<Transaction, Promise<RecentNamespace>>()
  #recent: { readonly value: RecentNamespace; readonly at: number } | undefined

  constructor(keys: NamespaceKeys, cluster: ClusterRef, clock: Clock) {
    this.#keys = keys
    this.#cluster = cluster
    this.#clock = clock
  }

  /** Adds a read conflict, so that no work is held back by a limit that has just been lifted. */
  exact(tx: Transaction): Promise<NamespaceSettings> {
    return ensure(this.#exact, sharedBy(tx), () =>
      tx.get(this.#keys.settings).then(decodeNamespaceSettings),
    )
  }

  /** Up to a second old, so that producers do not all read one key in every transaction. */
  recent(tx: Transaction): RecentNamespace | Promise<RecentNamespace> {
    return this.cached() ?? ensure(this.#refreshing, sharedBy(tx), () => this.refresh(tx))
  }

  /** What `recent` would return, or undefined if it would have to read. */
  cached(): RecentNamespace | undefined {
    const recent = this.#recent
    return recent && Math.abs(this.#clock.now() - recent.at) < FRESH_FOR ? recent.value : undefined
  }

  /** Reloads the cache. Also checks that `tx`, which the app may have begun, is on this cluster. */
  async refresh(tx: Transaction): Promise<RecentNamespace> {
    const at = this.#clock.now()
    const [record, settings] = await Promise.all([
      readNamespace(tx, this.#keys, { snapshot: true }),
      tx.get(this.#keys.settings, { snapshot: true }),
    ])
    if (record?.clusterId !== this.#cluster.id) throw new ForeignTransaction(this.#cluster)
    const { holder, joining } = record.directory ?? {}
    const directory = joining || holder?.id === this.#cluster.id ? undefined : holder
    this.#recent = {
      value: {
        formatVersion: record.formatVersion,
        settings: decodeNamespaceSettings(settings),
        directory,
      },
      at,
    }
    return this.#recent.value
  }

  forgetRecent(): void {
    this.#recent = undefined
  }
}

export class ForeignTransaction extends QuickError {
  constructor(cluster: ClusterRef, tenant?: string) {
    super(
      'WRONG_CLUSTER',
      tenant === undefined
        ? `The store of cluster ${show(cluster.name)} no longer holds the namespace that was opened in it. Connect again`
        : `This transaction is not of cluster ${show(cluster.name)}, which holds tenant ${show(tenant)}. Begin it on that cluster's Database`,
    )
  }
}
