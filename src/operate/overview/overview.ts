import { sum } from '../../base/collections.js'
import type { Duration } from '../../base/duration.js'
import type { TenantShare } from '../../consumer/fleet/fleet.js'
import type { Rates } from '../../consumer/shared/activity.js'
import type { ConsumerInfo } from '../inspect/consumers.js'
import { Ranking } from '../inspect/ranking.js'
import type { Reading } from './rolling-count.js'

export interface OverviewOptions {
  /** About how many tenants this call counts in each cluster: by default 2,000. `Infinity` is all. */
  readonly sample?: number
  /** How many tenants each list has at most. The default is 10. */
  readonly top?: number
  /** The time that `workersNeeded` aims at. The default is five minutes. */
  readonly drainWithin?: Duration
  /** @internal After this long it begins no more of the sample, and the next call goes on from there. */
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
  /** The workers that it has. A consumer reports only its twenty busiest tenants. */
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
  /** How long the front of the top-level queue has waited. It is never sampled, and leaves out tenants that are held back. */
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
  /** To drain within `drainWithin`. Absent while there is work and no handler has been timed. */
  readonly workersNeeded?: number
}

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
