import { runTransaction } from '../api/run-transaction.js'
import { ensure } from '../base/collections.js'
import { InFlight } from '../base/in-flight.js'
import { ClusterSource } from '../consumer/cluster-source.js'
import type { Consumer } from '../consumer/consumer.js'
import type { SourceOpener } from '../consumer/shared/source.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import type { ChooseCluster } from '../placement/directory.js'
import { Router } from '../placement/router.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import { SharedEnqueue } from '../tenant/enqueue/shared-enqueue.js'
import type { Cluster, TenantHome } from '../tenant/tenant-scope.js'
import type { Item } from '../zone/item.js'

/** The state that a `Quick` shares with its tenants and consumers. */
export class Connection {
  readonly clusters: ClusterSet
  readonly router: Router
  /** The app's writes, which `close()` lets finish. */
  readonly writes = new InFlight()
  readonly consumers = new Set<Consumer>()
  /** What consumers serve: each cluster, and each external store. */
  readonly sources: SourceOpener[]
  readonly #enqueues = new Map<Cluster, SharedEnqueue>()

  constructor(clusters: ClusterSet, place: ChooseCluster | undefined) {
    this.clusters = clusters
    this.router = new Router(clusters, place)
    this.sources = clusters.names.map(
      (name) => async (user) =>
        new ClusterSource(await clusters.open(name), this.router, user, runTransaction),
    )
  }

  /** Shares a commit with the other enqueues that are made on the cluster at the same time. */
  enqueue({ cluster, keys }: TenantHome, items: readonly Item[]): Promise<Enqueued[]> {
    return ensure(this.#enqueues, cluster, () => new SharedEnqueue(cluster)).enqueue(keys, items)
  }

  addSource(open: SourceOpener): void {
    this.sources.push(open)
    for (const consumer of this.consumers) consumer.serve(open)
  }
}
