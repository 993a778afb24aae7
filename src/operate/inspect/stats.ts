// `stats()`: counts the items of a tenant or a namespace. The plain counts come from each zone's
// stored counters, and `detail` also reads items (detailed-stats.ts).

import { boolean, options } from '../../base/checks.js'
import { batched, sum } from '../../base/collections.js'
import type { TransferStatus } from '../../move/status.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import type { TenantRoute } from '../../tenant/tenant-route.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { TenantScope } from '../../tenant/tenant-scope.js'
import { addTally, readCounts, type Tally, totalOf } from '../../zone/counts.js'
import {
  addDetail,
  COUNT_CAP,
  type DetailByType,
  readDetail,
  toDetailedStats,
} from './detailed-stats.js'
import { type Stats, toStats } from './item-counts.js'
import { scanTenants, tenantRange } from './scan-tenants.js'
import { readOwnSettings, readWithoutWaiting } from './tenant-access.js'

export interface StatsOptions {
  /**
   * Adds the lag, and tells ready, delayed and blocked items apart, in all and by type. That reads
   * up to 30,000 items of a tenant.
   */
  readonly detail?: boolean
}

export interface TenantStats extends Stats {
  /** Items that have ever been removed at their deadline. */
  readonly expired: number
  /** Whether the whole tenant is paused. `settings()` has the pauses of single types. */
  readonly paused: boolean
  /** Set while the tenant is closed for a move, an export, an import or a deletion. */
  readonly transfer?: TransferStatus
}

const statsOptions = options({ detail: boolean })

export async function statsOfTenant(
  route: TenantRoute,
  given?: StatsOptions,
): Promise<TenantStats> {
  const { detail } = statsOptions(given, 'options')
  const { value, transfer } = await readWithoutWaiting(route, async (scope) => {
    const [figures, { paused = false }] = await Promise.all([
      detail ? readDetail(scope).then(toDetailedStats) : readFigures(scope),
      readOwnSettings(scope),
    ])
    return { ...figures, paused }
  })
  return { ...value, ...(transfer && { transfer }) }
}

async function readFigures(scope: TenantScope): Promise<Stats & { expired: number }> {
  const [counts, expired] = await Promise.all([readCounts(scope.jobs), countExpired(scope)])
  return { ...toStats(counts), expired }
}

export async function countExpired(scope: TenantScope): Promise<number> {
  return sum(
    (await scope.cluster.features.readCounter(scope, 'expired')).values(),
    (count) => count,
  )
}

export async function statsOfNamespace(clusters: ClusterSet, given?: StatsOptions): Promise<Stats> {
  const { detail } = statsOptions(given, 'options')
  const counts: Tally = new Map()
  const details: DetailByType = new Map()
  const addCluster = async (cluster: Cluster): Promise<void> => {
    const batches = scanTenants(cluster, tenantRange(cluster), async ({ jobs }, home) => ({
      home,
      byType: await readCounts(jobs),
    }))
    for await (const batch of batches) {
      for (const { byType } of batch) addTally(counts, byType)
      if (!detail) continue
      for (const some of batched(batch, COUNT_CAP, ({ byType }) => totalOf(byType).waiting)) {
        const parts = await cluster.db.read((tx) =>
          Promise.all(some.map(({ home }) => readDetail(new TenantScope(home, tx)))),
        )
        for (const part of parts) addDetail(details, part)
      }
    }
  }
  await Promise.all((await clusters.all()).map(addCluster))
  return detail ? toDetailedStats(details) : toStats(counts)
}
