import { sum } from '../../base/collections.js'
import type { TenantShare } from '../../consumer/fleet/fleet.js'
import type { Rates } from '../../consumer/shared/activity.js'
import type { ConsumerInfo } from '../inspect/consumers.js'
import { Ranking } from '../inspect/ranking.js'
import type { Overview, TenantLoad } from './overview.js'
import type { Reading } from './rolling-count.js'

/** What one cluster answered. */
export interface Survey {
  readonly readings: Iterable<Reading>
  readonly pointerLag: number
}

type Totals = Pick<
  Overview,
  'tenants' | 'backlog' | 'leased' | 'dead' | 'lag' | 'pointerLag' | 'top'
>
type FleetTotals = Pick<Overview, 'workers' | 'busyWorkers' | keyof Rates>

export function sumUpTenants(
  surveys: readonly Survey[],
  running: ReadonlyMap<string, number>,
  size: number,
): Totals {
  const pointerLag = Math.max(0, ...surveys.map(({ pointerLag }) => pointerLag))
  const totals = { tenants: 0, backlog: 0, leased: 0, dead: 0, lag: pointerLag, pointerLag }
  const workersOf = ({ tenant }: Reading): number => running.get(tenant) ?? 0
  const byBacklog = new Ranking<Reading>(size, (a, b) => b.backlog - a.backlog)
  const byLag = new Ranking<Reading>(size, (a, b) => b.lag - a.lag)
  const byDead = new Ranking<Reading>(size, (a, b) => b.dead - a.dead)
  const byWorkers = new Ranking<Reading>(size, (a, b) => workersOf(b) - workersOf(a))
  // This runs for every tenant at every poll, so it makes no objects.
  for (const { readings } of surveys) {
    for (const reading of readings) {
      totals.tenants++
      totals.backlog += reading.backlog
      totals.leased += reading.leased
      totals.dead += reading.dead
      totals.lag = Math.max(totals.lag, reading.lag)
      if (reading.backlog > 0) byBacklog.add(reading)
      if (reading.lag > 0) byLag.add(reading)
      if (reading.dead > 0) byDead.add(reading)
      if (running.has(reading.tenant)) byWorkers.add(reading)
    }
  }
  const loads = ({ first }: Ranking<Reading>): TenantLoad[] =>
    first.map((reading) => {
      const { round: _, ...figures } = reading
      return { ...figures, running: workersOf(reading) }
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
