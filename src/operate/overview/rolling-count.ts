import { sum } from '../../base/collections.js'
import { LOCAL, localClusterIn } from '../../namespace/local-zone.js'
import type { KeyRange } from '../../store/store.js'
import type { Cluster, TenantScope } from '../../tenant/tenant-scope.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { readLag } from '../inspect/lag.js'
import { type Batch, readBatch, type ScannedTenant, tenantRange } from '../inspect/scan-tenants.js'
import { Trend } from './forecast.js'
import type { TenantLoad } from './overview.js'

/** A batch of tenants that have all moved away finds none, and still takes time. */
const LEAST_BATCH_COST = 200

/** A tenant's figures, as they were when it was last counted. */
export interface Reading extends Omit<TenantLoad, 'running'> {
  /** The round of the census in which it was counted. */
  readonly round: number
}

/** How far one call goes. Large tenants take a read each, so a number alone does not bound the time. */
export interface Sample {
  readonly tenants: number
  readonly until: number
}

/**
 * Goes round one cluster's tenants, some at each call, and remembers those that have items. There
 * is no total in the store: every producer would have to add to its key.
 */
export class RollingCount {
  readonly #cluster: Cluster
  readonly #readings = new Map<string, Reading>()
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

  [Symbol.iterator](): Iterator<Reading> {
    return this.#readings.values()
  }

  /** Whether the last call counted every tenant. */
  get isExact(): boolean {
    return this.#isExact
  }

  /** Every tenant has been counted since this time. Undefined during the first round. */
  get countedSince(): number | undefined {
    return this.#countedSince
  }

  /** The backlog's change in a second, from round to round: within one, most figures stand still. */
  get growth(): number | undefined {
    return this.#growth
  }

  /** Counts the next tenants, and those that `watched` names. Calls that overlap share the work. */
  async advance(sample: Sample, watched: readonly string[]): Promise<void> {
    // One that wants every tenant cannot make do with another's sample.
    while (this.#advancing && sample.tenants === Number.POSITIVE_INFINITY) await this.#advancing
    this.#advancing ??= this.#advance(sample, watched).finally(() => {
      this.#advancing = undefined
    })
    return this.#advancing
  }

  async #advance({ tenants, until }: Sample, watched: readonly string[]): Promise<void> {
    const isFromStart = this.#rest === undefined || tenants === Number.POSITIVE_INFINITY
    if (isFromStart) this.#beginRound()
    for (let left = tenants; this.#rest && left > 0; ) {
      const { found, rest } = await this.#read(this.#rest)
      this.#keep(found)
      this.#rest = rest
      left -= Math.max(found.length, LEAST_BATCH_COST)
      if (this.#cluster.runtime.clock.now() >= until) break
    }
    if (this.#rest === undefined) this.#endRound()
    this.#isExact = isFromStart && this.#rest === undefined
    if (!this.#isExact) await Promise.all(watched.map((tenant) => this.#recount(tenant)))
  }

  async #recount(tenant: string): Promise<void> {
    const cluster = this.#cluster
    const stored = localClusterIn(tenant) === cluster.name ? LOCAL : tenant
    const { found } = await this.#read(cluster.keys.tenants.range(stored))
    if (found.length === 0) this.#readings.delete(tenant)
    this.#keep(found)
  }

  #read(range: KeyRange): Promise<Batch<Reading>> {
    return readBatch(this.#cluster, range, (scope, resident) =>
      takeReading(scope, resident, this.#round),
    )
  }

  #keep(readings: readonly Reading[]): void {
    for (const reading of readings) {
      if (reading.backlog + reading.dead > 0) this.#readings.set(reading.tenant, reading)
      else this.#readings.delete(reading.tenant)
    }
  }

  #beginRound(): void {
    this.#round++
    this.#roundBeganAt = this.#cluster.runtime.clock.now()
    this.#rest = tenantRange(this.#cluster)
  }

  /** A tenant that the round did not meet has nothing stored any more. */
  #endRound(): void {
    for (const [tenant, { round }] of this.#readings)
      if (round < this.#round) this.#readings.delete(tenant)
    this.#countedSince = this.#roundBeganAt
    const midway = (this.#roundBeganAt + this.#cluster.runtime.clock.now()) / 2
    this.#growth = this.#trend.add(
      midway,
      sum(this, ({ backlog }) => backlog),
    )
  }
}

async function takeReading(
  scope: TenantScope,
  { isPaused }: ScannedTenant,
  round: number,
): Promise<Reading> {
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
