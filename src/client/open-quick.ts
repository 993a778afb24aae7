import { Events } from '../base/events.js'
import type { Runtime } from '../base/runtime.js'
import type { FeatureSet } from '../features/feature-set.js'
import { ClusterSet, type ClusterSetOptions, type StoreOpeners } from '../placement/cluster-set.js'
import type { ChooseCluster } from '../placement/directory.js'
import { Connection } from './connection.js'
import { FEATURES } from './features.js'
import { Quick } from './quick.js'

export interface QuickOptions extends Omit<ClusterSetOptions, 'features'> {
  /** The default is `FEATURES`. */
  readonly features?: FeatureSet
  readonly place?: ChooseCluster
}

/**
 * The rest of `connect()`, after its checks. A simulation calls this with its own stores and
 * runtime.
 */
export async function openQuick(
  stores: StoreOpeners,
  options: QuickOptions,
  world: Omit<Runtime, 'events'>,
): Promise<Quick> {
  const clusters = new ClusterSet(
    stores,
    { features: FEATURES, ...options },
    { ...world, events: new Events(world.log) },
  )
  try {
    await clusters.start()
  } catch (error) {
    await clusters.close()
    throw error
  }
  return new Quick(new Connection(clusters, options.place))
}
