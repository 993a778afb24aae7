import { sum } from '../../base/collections.js'
import { LOCAL, localClusterIn } from '../../namespace/local-zone.js'
import type { KeyRange } from '../../store/store.js'
import type { Cluster, TenantScope } from '../../tenant/tenant-scope.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { readLag } from '../inspect/lag.js'
import { type Batch, readBatch, type ScannedTenant, tenantRange } from '../inspect/scan-tenants.js'
import { Trend } from './forecast.js'
import type { TenantLoad } from './overview.js'

/**
 * Each batch uses up at least this much of the sample, since a batch takes time even if all of its
 * tenants have moved away.
 */
const MIN_BATCH_COST = 200

/** A tenant's figures, as they were when it was last counted. */
export interface TenantCount extends Omit<TenantLoad, 'running'> {
  /** The round in which the tenant was counted. A round is one pass over all tenants. */
  readonly round: number
}

/**
 * Bounds one call of `advance`. A large tenant takes a read of its own, so `tenants` alone does not
 * bound the time.
 */
export interface SampleLimits {
  readonly tenants: number
  readonly until: number
}

/**
 * Counts one cluster's tenants in rounds, some at each call, and remembers those that have items.
 * The store keeps no total, because every producer would have to add to the same key.
 */
export class RollingCount {
  readonly #cluster: Cluster
  readonly #tenantCounts = new Map<string, TenantCount>()
  readonly #trend = new Trend()
  #growth: number | undefined
  #round = 0
  #roundBeganAt = 0
  #rest: KeyRange | undefined
  #countedSince: number | undefined
  #isExact = false
  #advancing: Promise<void> | undefined

  constructor(cluster: Cluster) {
    this.#cluster = cluster
  }

  [Symbol.iterator](): Iterator<TenantCount> {
    return this.#tenantCounts.values()
  }

  /** Whether the last call counted every tenant. */
  get isExact(): boolean {
    return this.#isExact
  }

  /** Every tenant has been counted since this time. Undefined during the first round. */
  get countedSince(): number | undefined {
    return this.#countedSince
  }

  /**
   * The backlog's change per second. It is measured between rounds, since a call within a round
   * updates only a few counts.
   */
  get growth(): number | undefined {
    return this.#growth
  }

  /** Counts the next tenants, and those in `alwaysCounted`. Calls that overlap share the work. */
  async advance(sample: SampleLimits, alwaysCounted: readonly string[]): Promise<void> {
    // A call that wants every tenant cannot share another call's sample, so it waits.
    while (this.#advancing && sample.tenants === Number.POSITIVE_INFINITY) await this.#advancing
    this.#advancing ??= this.#advance(sample, alwaysCounted).finally(() => {
      this.#advancing = undefined
    })
    return this.#advancing
  }

  async #advance(
    { tenants, until }: SampleLimits,
    alwaysCounted: readonly string[],
  ): Promise<void> {
    const isFromStart = this.#rest === undefined || tenants === Number.POSITIVE_INFINITY
    if (isFromStart) this.#beginRound()
    for (let left = tenants; this.#rest && left > 0; ) {
      const { found, rest } = await this.#read(this.#rest)
      this.#keep(found)
      this.#rest = rest
      left -= Math.max(found.length, MIN_BATCH_COST)
      if (this.#cluster.runtime.clock.now() >= until) break
    }
    if (this.#rest === undefined) this.#endRound()
    this.#isExact = isFromStart && this.#rest === undefined
    if (!this.#isExact) await Promise.all(alwaysCounted.map((tenant) => this.#recount(tenant)))
  }

  async #recount(tenant: string): Promise<void> {
    const cluster = this.#cluster
    const stored = localClusterIn(tenant) === cluster.name ? LOCAL : tenant
    const { found } = await this.#read(cluster.keys.tenants.range(stored))
    if (found.length === 0) this.#tenantCounts.delete(tenant)
    this.#keep(found)
  }

  #read(range: KeyRange): Promise<Batch<TenantCount>> {
    return readBatch(this.#cluster, range, (scope, scanned) =>
      countTenant(scope, scanned, this.#round),
    )
  }

  #keep(tenantCounts: readonly TenantCount[]): void {
    for (const count of tenantCounts) {
      if (count.backlog + count.dead > 0) this.#tenantCounts.set(count.tenant, count)
      else this.#tenantCounts.delete(count.tenant)
    }
  }

  #beginRound(): void {
    this.#round++
    this.#roundBeganAt = this.#cluster.runtime.clock.now()
    this.#rest = tenantRange(this.#cluster)
  }

  /** Forgets the tenants that this round did not find, since they have nothing stored any more. */
  #endRound(): void {
    for (const [tenant, { round }] of this.#tenantCounts)
      if (round < this.#round) this.#tenantCounts.delete(tenant)
    this.#countedSince = this.#roundBeganAt
    const midway = (this.#roundBeganAt + this.#cluster.runtime.clock.now()) / 2
    this.#growth = this.#trend.add(
      midway,
      sum(this, ({ backlog }) => backlog),
    )
  }
}

async function countTenant(
  scope: TenantScope,
  { isPaused }: ScannedTenant,
  round: number,
): Promise<TenantCount> {
  const counts = await readCounts(scope.jobs)
  const { waiting, leased, dead } = totalOf(counts)
  const lag = await readLag(scope.jobs, counts, scope.now)
  return {
    tenant: scope.name,
    cluster: scope.cluster.name,
    backlog: waiting + leased,
    leased,
    dead,
    lag,
    paused: isPaused,
    round,
  }
}
