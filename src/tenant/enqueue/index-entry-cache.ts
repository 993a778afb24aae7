import { RecentMap } from '../../base/recent-map.js'
import type { ReadVersion } from '../../store/store.js'
import type { IndexEntry } from '../../top-level/top-level-queue.js'
import type { Item } from '../../zone/item.js'
import type { TenantKeys } from '../tenant-keys.js'
import type { Cluster, TenantScope } from '../tenant-scope.js'

/** Well inside the five seconds for which a store can check a transaction for conflicts. */
const TRUSTED_FOR = 2_000
const REMEMBERED_TENANTS = 10_000

interface CachedVersion {
  readonly version: ReadVersion
  readonly at: number
}

/**
 * Remembers at which version each tenant was seen to have a plain entry in the pointer index. An
 * enqueue that begins at that version need read nothing: it declares a conflict on the entry, so
 * the store refuses it if the entry has changed since. On FoundationDB that saves two round trips.
 */
export class IndexEntryCache {
  readonly #cluster: Cluster
  #versions = new RecentMap<string, CachedVersion>(REMEMBERED_TENANTS)

  constructor(cluster: Cluster) {
    this.#cluster = cluster
  }

  /** Caches the version if the entry is 'plain'. It must have been read before the transaction wrote it. */
  async learn(
    { tx, keys, now }: TenantScope,
    entry: Promise<IndexEntry | undefined>,
  ): Promise<void> {
    if (!tx.shared.readVersion) return
    const [found, version] = await Promise.all([entry, tx.shared.readVersion()])
    if (found === 'plain') this.#versions.set(keys.name, { version, at: now })
  }

  forget(): void {
    this.#versions = new RecentMap(REMEMBERED_TENANTS)
  }

  /** The version at which these calls can be made without a read, if there is one. */
  versionFor(
    calls: readonly { readonly keys: TenantKeys; readonly items: readonly Item[] }[],
  ): ReadVersion | undefined {
    const { settings, runtime } = this.#cluster
    const namespace = settings.cached()
    if (!namespace || namespace.directory || namespace.settings.defaults.maxBacklog)
      return undefined
    const now = runtime.clock.now()
    let oldest: ReadVersion | undefined
    for (const { keys, items } of calls) {
      const cachedVersion = this.#versions.get(keys.name)
      if (!cachedVersion || Math.abs(now - cachedVersion.at) > TRUSTED_FOR) return undefined
      if (items.length === 0 || items.some(({ indexed }) => indexed)) return undefined
      if (oldest === undefined || cachedVersion.version.compare(oldest) < 0)
        oldest = cachedVersion.version
    }
    return oldest
  }
}
