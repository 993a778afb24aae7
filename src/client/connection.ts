import { InFlight } from '../base/in-flight.js'
import type { Cluster } from '../tenant/cluster.js'
import { SharedEnqueue } from '../tenant/shared-enqueue.js'

/** What the objects of one `connect()` share. */
export class Connection {
  readonly cluster: Cluster
  readonly enqueues: SharedEnqueue
  /** The app's writes, which `close()` lets finish. */
  readonly writes = new InFlight()

  constructor(cluster: Cluster) {
    this.cluster = cluster
    this.enqueues = new SharedEnqueue(cluster)
  }
}
