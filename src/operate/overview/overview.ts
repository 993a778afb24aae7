import type { Duration } from '../../base/duration.js'
import type { Rates } from '../../consumer/shared/activity.js'
import type { ConsumerInfo } from '../inspect/consumers.js'

export interface OverviewOptions {
  /** About how many tenants this call counts in each cluster: by default 2,000. `Infinity` is all. */
  readonly sample?: number
  /** How many tenants each list has at most. The default is 10. */
  readonly top?: number
  /** The time that `workersNeeded` aims at. The default is five minutes. */
  readonly drainWithin?: Duration
  /**
   * @internal Starts no further batch of tenants after this long. The next call continues from
   * there.
   */
  readonly countFor?: Duration
}

export interface TenantLoad {
  readonly tenant: string
  readonly cluster: string
  /** Waiting and leased items. */
  readonly backlog: number
  readonly leased: number
  readonly dead: number
  /** How long its oldest ready item has waited, in milliseconds. */
  readonly lag: number
  readonly paused: boolean
  /** The workers that are running its items. A consumer reports only its twenty busiest tenants. */
  readonly running: number
}

export interface Overview extends Rates {
  readonly at: Date
  /** Tenants that have waiting, leased or dead items. */
  readonly tenants: number
  /** Waiting and leased items. */
  readonly backlog: number
  readonly leased: number
  readonly dead: number
  /** How long the oldest ready item has waited, in milliseconds, even if its tenant is paused. */
  readonly lag: number
  /** How long the front of the top-level queue has waited. It does not depend on the sampled counts, and leaves out tenants that are held back. */
  readonly pointerLag: number
  /** Whether some tenants' figures are from earlier calls, or missing. */
  readonly isSampled: boolean
  /** No figure is older than this. Until every tenant has been counted once it is absent, and the totals are too low. */
  readonly countedSince?: Date
  /** Clusters that did not answer, and are in none of the figures. */
  readonly unreachable: readonly string[]
  /** The tenants with the largest backlog, lag, number of dead items and number of workers. */
  readonly top: Readonly<Record<'backlog' | 'lag' | 'dead' | 'running', readonly TenantLoad[]>>
  readonly consumers: readonly ConsumerInfo[]
  readonly workers: number
  readonly busyWorkers: number
  /** Worked out from how the backlog changes, so absent until every tenant has been counted twice. */
  readonly enqueuedPerSecond?: number
  /** In milliseconds. Absent if the backlog is not shrinking. */
  readonly timeToDrain?: number
  /**
   * The workers needed to drain within `drainWithin`. Absent while there is work and no handler has
   * been timed.
   */
  readonly workersNeeded?: number
}
