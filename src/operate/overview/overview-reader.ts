// Builds `overview()`. In each cluster that answers, it reads the consumers' heartbeats and the
// front of the top-level queue, and counts the next sample of tenants (rolling-count.ts). The
// tenants likely to be in the `top` lists are recounted on every call. totals.ts adds the clusters
// up, and forecast.ts estimates the time and the workers needed to drain the backlog.

import { integer, options, or } from '../../base/checks.js'
import { NEVER } from '../../base/clock.js'
import { ensure, least, sum } from '../../base/collections.js'
import { duration } from '../../base/duration.js'
import { isOutage } from '../../base/errors.js'
import type { FleetSnapshot } from '../../consumer/fleet/fleet.js'
import { publicName } from '../../namespace/local-zone.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { consumersIn, readFleet } from '../inspect/consumers.js'
import { timeToDrain, workersToDrain } from './forecast.js'
import { frontOfQueue } from './front-of-queue.js'
import type { Overview, OverviewOptions, TenantLoad } from './overview.js'
import { RollingCount, type SampleLimits } from './rolling-count.js'
import { type ClusterCounts, sumUpFleet, sumUpTenants, workersByTenant } from './totals.js'

const overviewOptions = options({
  sample: or(Number.POSITIVE_INFINITY, integer(1, 1e9)),
  top: integer(1, 100),
  drainWithin: duration(1),
  countFor: duration(1),
})

interface ClusterAnswer extends ClusterCounts {
  readonly cluster: string
  readonly rollingCount: RollingCount
  readonly fleet: FleetSnapshot
}

/** Builds one connection's overviews, and keeps the counts from one call to the next. */
export class OverviewReader {
  readonly #clusters: ClusterSet
  readonly #rollingCounts = new Map<string, RollingCount>()
  #topTenants: readonly TenantLoad[] = []

  constructor(clusters: ClusterSet) {
    this.#clusters = clusters
  }

  async overview(given?: OverviewOptions): Promise<Overview> {
    const {
      sample = 2_000,
      top = 10,
      drainWithin = 300_000,
      countFor = NEVER,
    } = overviewOptions(given, 'options')
    const { names, runtime } = this.#clusters
    const answers = await this.#readClusters(
      { tenants: sample, until: runtime.clock.now() + countFor },
      top,
    )
    const now = runtime.clock.now()
    const consumers = consumersIn(answers.map(({ fleet }) => fleet))
    const figures = {
      ...sumUpTenants(answers, workersByTenant(consumers), top),
      ...sumUpFleet(consumers),
    }
    this.#topTenants = Object.values(figures.top).flat()

    const unreachable = names.filter((name) => !answers.some(({ cluster }) => cluster === name))
    const since = least(
      answers,
      ({ rollingCount }) => rollingCount.countedSince ?? Number.NEGATIVE_INFINITY,
    )
    const growths = answers.flatMap(({ rollingCount }) => rollingCount.growth ?? [])
    const enqueuedPerSecond =
      growths.length === names.length
        ? Math.max(0, sum(growths, (growth) => growth) + figures.completedPerSecond)
        : undefined
    const load = { ...figures, enqueuedPerSecond }
    return {
      at: new Date(now),
      ...load,
      isSampled:
        unreachable.length > 0 || answers.some(({ rollingCount }) => !rollingCount.isExact),
      countedSince: Number.isFinite(since) ? new Date(since) : undefined,
      unreachable,
      consumers,
      timeToDrain: timeToDrain(load),
      workersNeeded: workersToDrain(load, drainWithin),
    }
  }

  /**
   * A quick read first finds the clusters that answer, so that a long count is not mistaken for an
   * outage.
   */
  async #readClusters(sample: SampleLimits, top: number): Promise<ClusterAnswer[]> {
    const clusters = this.#clusters
    const live = await clusters.gather(clusters.names, async (name) => {
      const cluster = await clusters.open(name)
      return [cluster, await readFleet(cluster)] as const
    })
    const counts = live.map(([cluster, fleet]) => this.#count(cluster, fleet, sample, top))
    const results = await Promise.allSettled(counts)
    const answers = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []))
    for (const result of results)
      if (result.status === 'rejected' && (answers.length === 0 || !isOutage(result.reason)))
        throw result.reason
    return answers
  }

  async #count(
    cluster: Cluster,
    fleet: FleetSnapshot,
    sample: SampleLimits,
    top: number,
  ): Promise<ClusterAnswer> {
    const { name, runtime } = cluster
    const rollingCount = ensure(this.#rollingCounts, name, () => new RollingCount(cluster))
    const front = await frontOfQueue(cluster)
    const busiest = [...workersByTenant(fleet.live)].sort(([, a], [, b]) => b - a).slice(0, top)
    const alwaysCounted = new Set([
      ...this.#topTenants.filter((each) => each.cluster === name).map(({ tenant }) => tenant),
      ...front.slice(0, top).map(({ tenant }) => publicName(cluster, tenant)),
      ...busiest.map(([tenant]) => tenant),
    ])
    const pointerLag = Math.max(0, runtime.clock.now() - least(front, ({ vestsAt }) => vestsAt))
    await rollingCount.advance(sample, [...alwaysCounted])
    return { cluster: name, rollingCount, fleet, pointerLag, tenantCounts: rollingCount }
  }
}
