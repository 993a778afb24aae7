import { Gauge, type Registry } from 'prom-client'
import { settlesWithin } from '../base/clock.js'
import type { Quick } from '../client/quick.js'
import type { Overview } from '../operate/overview/overview.js'
import { SharedRead } from './shared-read.js'

export const DEFAULT_DRAIN_WITHIN = 300_000
const FRESH_FOR = 1_000
/** Well inside a scrape's timeout, so that an outage does not take the other metrics with it. */
const PATIENCE = 4_000
/** Leaves time for the batch that is under way, so that a long count is not taken for an outage. */
const COUNT_FOR = PATIENCE / 2
/** Scrapes are rare, so each counts more tenants than an overview does by default. */
const TENANTS_PER_SCRAPE = 10_000

/** Undefined leaves the series out, which is safer to alert or scale on than a wrong figure. */
type Figure = (overview: Overview) => number | undefined

/** A total is too low until every tenant has been counted, and while a cluster is away. */
const whole =
  (figure: Figure): Figure =>
  (overview) =>
    overview.countedSince && overview.unreachable.length === 0 ? figure(overview) : undefined

const GAUGES: readonly (readonly [name: string, help: string, figure: Figure])[] = [
  ['quick_backlog_items', 'Waiting and leased items', whole(({ backlog }) => backlog)],
  ['quick_leased_items', 'Leased items', whole(({ leased }) => leased)],
  ['quick_dead_items', 'Dead items', whole(({ dead }) => dead)],
  ['quick_tenants', 'Tenants that have items', whole(({ tenants }) => tenants)],
  ['quick_lag_seconds', 'How long the oldest ready item has waited', ({ lag }) => lag / 1_000],
  [
    'quick_pointer_lag_seconds',
    'How long the front of the top-level queue has waited',
    ({ pointerLag }) => pointerLag / 1_000,
  ],
  [
    'quick_time_to_drain_seconds',
    'Until the backlog is gone at the present rates; +Inf if it is not shrinking',
    whole(({ timeToDrain = Number.POSITIVE_INFINITY }) => timeToDrain / 1_000),
  ],
  [
    'quick_workers_needed',
    'Workers that the fleet needs to keep up, and to drain in the time given',
    whole(({ workersNeeded }) => workersNeeded),
  ],
  [
    'quick_counts_age_seconds',
    "The age of the oldest tenant's figures in these gauges",
    ({ at, countedSince }) => countedSince && (Number(at) - Number(countedSince)) / 1_000,
  ],
]

/** Adds the gauges of the whole namespace, which one read of the store gives at each scrape. */
export function queueMetrics(quick: Quick, registry: Registry, drainWithin: number): void {
  const { clock } = quick.connection.clusters.runtime
  const shared = new SharedRead(clock, FRESH_FOR, async () => {
    const reading = quick.overview({
      drainWithin,
      sample: TENANTS_PER_SCRAPE,
      countFor: COUNT_FOR,
      top: 3,
    })
    return (await settlesWithin(clock, PATIENCE, reading)) ? reading : undefined
  })
  const gauge = (
    name: string,
    help: string,
    figure: (of?: Overview) => number | undefined,
  ): Gauge =>
    new Gauge({
      name,
      help,
      registers: [registry],
      async collect() {
        const value = figure(await shared.get().catch(() => undefined))
        if (value === undefined) this.remove()
        else this.set(value)
      },
    })
  gauge('quick_store_up', 'Whether every cluster answered', (overview) =>
    Number(overview?.unreachable.length === 0),
  )
  for (const [name, help, figure] of GAUGES)
    gauge(name, help, (overview) => overview && figure(overview))
}
