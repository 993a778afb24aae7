import { type NamespaceKeys, openNamespace } from '../namespace/namespace.js'
import { NamespaceSettingsReader } from '../namespace/settings-reader.js'
import type { Database } from '../store/database.js'
import { TopLevelKeys } from '../top-level/top-level-keys.js'
import { TopLevelQueue } from '../top-level/top-level-queue.js'
import type { ItemOrigin } from './tenant-route.js'

/** One namespace in one store. */
export interface Cluster extends ItemOrigin {
  readonly name: string
  readonly id: string
  readonly db: Database
  readonly keys: NamespaceKeys
  readonly topLevel: TopLevelQueue
  readonly settings: NamespaceSettingsReader
}

export interface ClusterOptions {
  readonly name: string
  readonly keys: NamespaceKeys
  readonly create: boolean
  readonly shards: number | undefined
}

export async function openCluster(
  db: Database,
  options: ClusterOptions,
  { runtime, uids, features }: ItemOrigin,
): Promise<Cluster> {
  const { random, clock } = runtime
  const { name, keys } = options
  const { clusterId: id, shards } = await openNamespace(db, keys, { ...options, random })
  return {
    name,
    id,
    db,
    keys,
    topLevel: new TopLevelQueue(new TopLevelKeys(keys.topLevel, shards), id, random),
    settings: new NamespaceSettingsReader(keys, { id, name }, clock),
    uids,
    runtime,
    features,
  }
}
