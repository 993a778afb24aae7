import { openNamespace } from '../namespace/namespace.js'
import type { NamespaceKeys } from '../namespace/namespace-keys.js'
import { NamespaceSettingsReader } from '../namespace/settings-reader.js'
import type { Database } from '../store/database.js'
import { TopLevelKeys } from '../top-level/top-level-keys.js'
import { TopLevelQueue } from '../top-level/top-level-queue.js'
import type { Cluster } from './tenant-scope.js'

export interface ClusterOptions {
  readonly name: string
  readonly keys: NamespaceKeys
  readonly create: boolean
  readonly shards: number | undefined
  readonly formatVersion?: number
}

export async function openCluster(
  db: Database,
  options: ClusterOptions,
  { runtime, uids, features }: Pick<Cluster, 'runtime' | 'uids' | 'features'>,
): Promise<Cluster> {
  const { random, clock } = runtime
  const { name, keys } = options
  const { clusterId: id, shards } = await openNamespace(db, keys, { ...options, random })
  return {
    name,
    id,
    db,
    keys,
    topLevel: new TopLevelQueue(new TopLevelKeys(keys.topLevel, shards), id, runtime),
    settings: new NamespaceSettingsReader(keys, { id, name }, clock),
    uids,
    runtime,
    features,
  }
}
