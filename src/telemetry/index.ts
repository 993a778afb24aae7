// The entry point for Prometheus metrics, which are of two kinds. activity-metrics.ts counts the
// events of this process's connection and consumers. queue-metrics.ts reads gauges for the whole
// namespace from the store, through `overview()`, when they are scraped.

import { Registry } from 'prom-client'
import { boolean, options, withMethods } from '../base/checks.js'
import { type Duration, duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import type { Quick } from '../client/quick.js'
import { activityMetrics } from './activity-metrics.js'
import { DEFAULT_DRAIN_WITHIN, queueMetrics } from './queue-metrics.js'

export interface MetricsOptions {
  /** A prom-client registry, such as the one that the app already serves. By default, a new one. */
  readonly registry?: Registry
  /** False leaves out the gauges that are read from the store, which every process sees alike. */
  readonly queue?: boolean
  /**
   * `quick_workers_needed` is how many workers would drain the backlog in this time. The default is
   * 5 minutes.
   */
  readonly drainWithin?: Duration
}

export interface Metrics {
  /**
   * Serve its `metrics()`, with its `contentType`. That succeeds even if the store is unreachable.
   */
  readonly registry: Registry
  /** Stops counting, and takes the metrics out of the registry. */
  close(): void
}

const connection = withMethods<Quick>('what connect() resolves to', 'on', 'overview')
const metricsOptions = options({
  registry: withMethods<Registry>('a prom-client Registry', 'registerMetric', 'getSingleMetric'),
  queue: boolean,
  drainWithin: duration(1_000),
})

/** Keeps Prometheus metrics of a connection, from now on. No series is labelled with a tenant. */
export function collectMetrics(quick: Quick, given?: MetricsOptions): Metrics {
  connection(quick, 'quick')
  const {
    registry = new Registry(),
    queue = true,
    drainWithin = DEFAULT_DRAIN_WITHIN,
  } = metricsOptions(given, 'options')
  if (registry.getSingleMetric('quick_workers')) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      'options.registry already has the metrics of a connection. Close those, or use another registry',
    )
  }
  const before = new Set(registry.getMetricsAsArray())
  const stopCounting = activityMetrics(quick, registry)
  if (queue) queueMetrics(quick, registry, drainWithin)
  const added = registry.getMetricsAsArray().filter((metric) => !before.has(metric))
  return {
    registry,
    close() {
      stopCounting()
      for (const { name } of added.splice(0)) registry.removeSingleMetric(name)
    },
  }
}
