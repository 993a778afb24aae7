import { type Check, integer, invalid, oneOf, options, or, text } from '../../base/checks.js'
import { batched } from '../../base/collections.js'
import { LIMITS } from '../../base/limits.js'
import { transferOf } from '../../move/status.js'
import { LOCAL, publicName } from '../../namespace/local-zone.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import type { KeyRange } from '../../store/store.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { TenantScope } from '../../tenant/tenant-scope.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { toItemCounts, toStats } from './item-counts.js'
import { readLag } from './lag.js'
import { compareNames, merge, Ranking } from './ranking.js'
import { type ScannedTenant, scanTenants, type TenantReader, tenantRange } from './scan-tenants.js'
import { countExpired, type TenantStats } from './stats.js'

export interface TenantsOptions {
  readonly prefix?: string
  /** Only the names that sort after this one. For paging by name. */
  readonly after?: string
  /** By default every tenant by name, or the first 100 in another order. */
  readonly limit?: number
  /**
   * Any order but `'name'` puts the largest first, and reads every tenant before it yields the
   * first.
   */
  readonly sortBy?: 'name' | 'backlog' | 'lag' | 'dead'
}

export interface TenantSummary extends TenantStats {
  readonly tenant: string
  readonly cluster: string
  /** How long its oldest ready item has waited, in milliseconds. */
  readonly lag: number
}

interface NameFilter {
  readonly prefix: string
  readonly after: string | undefined
}

interface Entry {
  readonly name: string
  readonly scanned: ScannedTenant
}

export const RANKING_LIMIT = { default: 100, max: 10_000 } as const
const SUMMARIES_AT_ONCE = 200

export const namePrefix: Check<string> = or('', text(LIMITS.tenantBytes))
const tenantsOptions = options({
  prefix: namePrefix,
  after: namePrefix,
  limit: integer(1, Number.MAX_SAFE_INTEGER),
  sortBy: oneOf('name', 'backlog', 'lag', 'dead'),
})

const MEASURES = {
  backlog: async ({ jobs }: TenantScope) => toItemCounts(totalOf(await readCounts(jobs))).total,
  dead: async ({ jobs }: TenantScope) => totalOf(await readCounts(jobs)).dead,
  lag: async ({ jobs }: TenantScope, now: number) => readLag(jobs, await readCounts(jobs), now),
}

export async function* listTenants(
  clusters: ClusterSet,
  given?: TenantsOptions,
): AsyncGenerator<TenantSummary> {
  const { prefix = '', after, limit, sortBy = 'name' } = tenantsOptions(given, 'options')
  if (sortBy === 'name') return yield* byName(await clusters.all(), { prefix, after }, limit)
  if (after !== undefined)
    throw invalid('options.after', `left out when sorting by ${sortBy}`, after)
  const size = integer(1, RANKING_LIMIT.max)(limit ?? RANKING_LIMIT.default, 'options.limit')
  yield* byMeasure(await clusters.all(), { prefix, after }, size, sortBy)
}

async function* byName(
  clusters: readonly Cluster[],
  names: NameFilter,
  limit = Number.POSITIVE_INFINITY,
): AsyncGenerator<TenantSummary> {
  let given = 0
  let previous: string | undefined
  const read = async (scope: TenantScope, scanned: ScannedTenant) => ({
    name: scope.name,
    scanned,
    summary: await summarise(scope, scanned),
  })
  for await (const { name, scanned, summary } of mergedByName(clusters, names, read)) {
    // Clusters are read at different moments, so a tenant that moves can be seen in two.
    if (name === previous) continue
    previous = name
    yield scanned.isClosed ? await withTransfer(summary, scanned) : summary
    if (++given === limit) return
  }
}

async function* byMeasure(
  clusters: readonly Cluster[],
  names: NameFilter,
  size: number,
  measure: keyof typeof MEASURES,
): AsyncGenerator<TenantSummary> {
  // Use one `now` for all tenants, or those read last would seem to have waited longest.
  const now = (clusters[0] as Cluster).runtime.clock.now()
  const ranking = new Ranking<Entry & { amount: number }>(size, (a, b) => b.amount - a.amount)
  const read = async (scope: TenantScope, scanned: ScannedTenant) => ({
    name: scope.name,
    scanned,
    amount: await MEASURES[measure](scope, now),
  })
  for await (const entry of mergedByName(clusters, names, read)) ranking.add(entry)
  const summaries: TenantSummary[] = []
  for (const some of batched(ranking.first, SUMMARIES_AT_ONCE, () => 1))
    summaries.push(...(await Promise.all(some.map(({ scanned }) => summariseAlone(scanned)))))
  const field = measure === 'backlog' ? 'total' : measure
  yield* summaries.sort((a, b) => b[field] - a[field])
}

/**
 * A cluster's local zone needs its own stream, because its stored name differs from its listed
 * name.
 */
function mergedByName<T extends Entry>(
  clusters: readonly Cluster[],
  { prefix, after }: NameFilter,
  read: TenantReader<T>,
): AsyncGenerator<T> {
  async function* stream(cluster: Cluster, range: KeyRange, isLocal: boolean): AsyncGenerator<T> {
    for await (const batch of scanTenants(cluster, range, read))
      yield* batch.filter(({ scanned }) => (scanned.keys.name === LOCAL) === isLocal)
  }
  const streams = clusters.flatMap((cluster) => {
    const local = publicName(cluster, LOCAL)
    const wantsLocal = local.startsWith(prefix) && compareNames(local, after ?? '') > 0
    return [
      stream(cluster, tenantRange(cluster, prefix, after), false),
      ...(wantsLocal ? [stream(cluster, cluster.keys.tenants.range(LOCAL), true)] : []),
    ]
  })
  return merge(streams, (a, b) => compareNames(a.name, b.name))
}

async function summarise(scope: TenantScope, { isPaused }: ScannedTenant): Promise<TenantSummary> {
  const [counts, expired] = await Promise.all([readCounts(scope.jobs), countExpired(scope)])
  const lag = await readLag(scope.jobs, counts, scope.now)
  return {
    tenant: scope.name,
    cluster: scope.cluster.name,
    ...toStats(counts),
    lag,
    expired,
    paused: isPaused,
  }
}

async function summariseAlone(scanned: ScannedTenant): Promise<TenantSummary> {
  const summary = await scanned.cluster.db.read((tx) =>
    summarise(new TenantScope(scanned, tx), scanned),
  )
  return scanned.isClosed ? withTransfer(summary, scanned) : summary
}

async function withTransfer(
  summary: TenantSummary,
  { cluster, keys }: ScannedTenant,
): Promise<TenantSummary> {
  const transfer = await transferOf(cluster, keys)
  return { ...summary, ...(transfer && { transfer }) }
}
