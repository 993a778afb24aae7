import { sum } from '../../base/collections.js'
import type { TenantShare } from '../../consumer/fleet/fleet.js'
import type { Rates } from '../../consumer/shared/activity.js'
import type { ConsumerInfo } from '../inspect/consumers.js'
import { Ranking } from '../inspect/ranking.js'
import type { Overview, TenantLoad } from './overview.js'
import type { TenantCount } from './rolling-count.js'

/** What one cluster answered. */
export interface ClusterCounts {
  readonly tenantCounts: Iterable<TenantCount>
  readonly pointerLag: number
}

type Totals = Pick<
  Overview,
  'tenants' | 'backlog' | 'leased' | 'dead' | 'lag' | 'pointerLag' | 'top'
>
type FleetTotals = Pick<Overview, 'workers' | 'busyWorkers' | keyof Rates>

export function sumUpTenants(
  clusters: readonly ClusterCounts[],
  running: ReadonlyMap<string, number>,
  size: number,
): Totals {
  const pointerLag = Math.max(0, ...clusters.map(({ pointerLag }) => pointerLag))
  const totals = { tenants: 0, backlog: 0, leased: 0, dead: 0, lag: pointerLag, pointerLag }
  const workersOf = ({ tenant }: TenantCount): number => running.get(tenant) ?? 0
  const byBacklog = new Ranking<TenantCount>(size, (a, b) => b.backlog - a.backlog)
  const byLag = new Ranking<TenantCount>(size, (a, b) => b.lag - a.lag)
  const byDead = new Ranking<TenantCount>(size, (a, b) => b.dead - a.dead)
  const byWorkers = new Ranking<TenantCount>(size, (a, b) => workersOf(b) - workersOf(a))
  // This loop runs for every tenant at every poll, so it allocates no objects.
  for (const { tenantCounts } of clusters) {
    for (const count of tenantCounts) {
      totals.tenants++
      totals.backlog += count.backlog
      totals.leased += count.leased
      totals.dead += count.dead
      totals.lag = Math.max(totals.lag, count.lag)
      if (count.backlog > 0) byBacklog.add(count)
      if (count.lag > 0) byLag.add(count)
      if (count.dead > 0) byDead.add(count)
      if (running.has(count.tenant)) byWorkers.add(count)
    }
  }
  const loads = ({ first }: Ranking<TenantCount>): TenantLoad[] =>
    first.map((count) => {
      const { round: _, ...figures } = count
      return { ...figures, running: workersOf(count) }
    })
  return {
    ...totals,
    top: {
      backlog: loads(byBacklog),
      lag: loads(byLag),
      dead: loads(byDead),
      running: loads(byWorkers),
    },
  }
}

export function sumUpFleet(consumers: readonly ConsumerInfo[]): FleetTotals {
  const attemptsOf = (each: Rates): number => each.completedPerSecond + each.failedPerSecond
  const attempts = sum(consumers, attemptsOf)
  return {
    workers: sum(consumers, ({ capacity }) => capacity),
    busyWorkers: sum(consumers, ({ running }) => running),
    completedPerSecond: sum(consumers, ({ completedPerSecond }) => completedPerSecond),
    failedPerSecond: sum(consumers, ({ failedPerSecond }) => failedPerSecond),
    meanHandlerTime:
      attempts > 0
        ? sum(consumers, (each) => each.meanHandlerTime * attemptsOf(each)) / attempts
        : 0,
  }
}

export function workersByTenant(
  consumers: readonly { readonly busiest: readonly TenantShare[] }[],
): Map<string, number> {
  const workers = new Map<string, number>()
  for (const { tenant, running } of consumers.flatMap(({ busiest }) => busiest))
    workers.set(tenant, (workers.get(tenant) ?? 0) + running)
  return workers
}
