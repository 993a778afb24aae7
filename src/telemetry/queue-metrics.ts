import { Gauge, type Registry } from 'prom-client'
import { settlesWithin } from '../base/clock.js'
import type { Quick } from '../client/quick.js'
import type { Overview } from '../operate/overview/overview.js'
import { SharedRead } from './shared-read.js'

export const DEFAULT_DRAIN_WITHIN = 300_000
const FRESH_FOR = 1_000
/** Well under a scrape's timeout, so that the other metrics are still served during an outage. */
const READ_TIMEOUT = 4_000
/**
 * Leaves time to finish the current batch of tenants within READ_TIMEOUT, so that a long count is
 * not mistaken for an outage.
 */
const COUNT_FOR = READ_TIMEOUT / 2
/** Scrapes are rare, so each counts more tenants than an overview does by default. */
const TENANTS_PER_SCRAPE = 10_000

/** Undefined leaves the series out, which is safer to alert or scale on than a wrong figure. */
type GaugeValue = (overview: Overview) => number | undefined

/** A total is too low until every tenant has been counted, and while a cluster is unreachable. */
const ifFullyCounted =
  (valueIn: GaugeValue): GaugeValue =>
  (overview) =>
    overview.countedSince && overview.unreachable.length === 0 ? valueIn(overview) : undefined

const GAUGES: readonly (readonly [name: string, help: string, valueIn: GaugeValue])[] = [
  ['quick_backlog_items', 'Waiting and leased items', ifFullyCounted(({ backlog }) => backlog)],
  ['quick_leased_items', 'Leased items', ifFullyCounted(({ leased }) => leased)],
  ['quick_dead_items', 'Dead items', ifFullyCounted(({ dead }) => dead)],
  ['quick_tenants', 'Tenants that have items', ifFullyCounted(({ tenants }) => tenants)],
  ['quick_lag_seconds', 'How long the oldest ready item has waited', ({ lag }) => lag / 1_000],
  [
    'quick_pointer_lag_seconds',
    'How long the front of the top-level queue has waited',
    ({ pointerLag }) => pointerLag / 1_000,
  ],
  [
    'quick_time_to_drain_seconds',
    'Until the backlog is gone at the present rates; +Inf if it is not shrinking',
    ifFullyCounted(({ timeToDrain = Number.POSITIVE_INFINITY }) => timeToDrain / 1_000),
  ],
  [
    'quick_workers_needed',
    'Workers that the fleet needs to keep up, and to drain in the time given',
    ifFullyCounted(({ workersNeeded }) => workersNeeded),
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
    return (await settlesWithin(clock, READ_TIMEOUT, reading)) ? reading : undefined
  })
  const gauge = (
    name: string,
    help: string,
    valueIn: (of?: Overview) => number | undefined,
  ): Gauge =>
    new Gauge({
      name,
      help,
      registers: [registry],
      async collect() {
        const value = valueIn(await shared.get().catch(() => undefined))
        if (value === undefined) this.remove()
        else this.set(value)
      },
    })
  gauge('quick_store_up', 'Whether every cluster answered', (overview) =>
    Number(overview?.unreachable.length === 0),
  )
  for (const [name, help, valueIn] of GAUGES)
    gauge(name, help, (overview) => overview && valueIn(overview))
}
