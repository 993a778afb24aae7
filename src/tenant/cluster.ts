import type { Runtime } from '../base/runtime.js'
import { Database } from '../store/database.js'
import type { Store } from '../store/store.js'
import { TopLevelKeys } from '../top-level/top-level-keys.js'
import { TopLevelQueue } from '../top-level/top-level-queue.js'
import { UidSource } from '../zone/item-id.js'
import { NamespaceKeys, openNamespace } from './namespace.js'
import { NamespaceSettingsReader } from './namespace-settings.js'

/** One namespace in one store. */
export interface Cluster {
  readonly name: string
  readonly id: string
  readonly db: Database
  readonly keys: NamespaceKeys
  readonly topLevel: TopLevelQueue
  readonly settings: NamespaceSettingsReader
  readonly uids: UidSource
  readonly runtime: Runtime
}

export interface ClusterOptions {
  readonly name: string
  readonly namespace: string
  readonly create: boolean
  readonly shards: number | undefined
  readonly timeout: number
}

/** Takes over the store: it is closed with the cluster's database, or at once if opening fails. */
export async function openCluster(
  store: Store,
  options: ClusterOptions,
  runtime: Runtime,
): Promise<Cluster> {
  const { random, clock } = runtime
  const keys = new NamespaceKeys(options.namespace)
  const db = new Database(store, { markers: keys.commits, random, timeout: options.timeout })
  try {
    const { clusterId, shards } = await openNamespace(db, keys, { ...options, random })
    return {
      name: options.name,
      id: clusterId,
      db,
      keys,
      topLevel: new TopLevelQueue(new TopLevelKeys(keys.topLevel, shards), clusterId, random),
      settings: new NamespaceSettingsReader(keys.settings, clock),
      uids: new UidSource(random),
      runtime,
    }
  } catch (error) {
    await db.close()
    throw error
  }
}
