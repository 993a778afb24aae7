import type { MetricObjectWithValues, MetricValue, Registry } from 'prom-client'
import type { Quick } from '../../../index.js'

/** Metrics as plain data, which can pass between processes. */
export type MetricValues = MetricObjectWithValues<MetricValue<string>>[]

export interface Answers {
  readonly ready: boolean
  /** What this process has done. */
  readonly activity: MetricValues
  /** What the store holds, which is the same for every process. */
  readonly queue: MetricValues
}

export type Question = keyof Answers

/** One consumer process, as its HTTP endpoints see it. */
export interface Monitor {
  /** Undefined if the process is too stuck to answer in time, or has ended. */
  ask<Q extends Question>(question: Q): Promise<Answers[Q] | undefined>
}

/** Starts collecting metrics in this process. prom-client is not loaded until this is called. */
export async function monitorOf(
  quick: Quick,
  settings: { queueMetrics: boolean; drainWithin: number },
): Promise<Monitor> {
  const [{ Registry }, { activityMetrics }, { queueMetrics }] = await Promise.all([
    import('prom-client'),
    import('../../../telemetry/activity-metrics.js'),
    import('../../../telemetry/queue-metrics.js'),
  ])
  const activity: Registry = new Registry()
  const queue: Registry = new Registry()
  activityMetrics(quick, activity)
  if (settings.queueMetrics) queueMetrics(quick, queue, settings.drainWithin)
  const answer: { [Q in Question]: () => Promise<Answers[Q]> } = {
    ready: async () => [...quick.connection.consumers].some((each) => each.status().ready),
    activity: () => activity.getMetricsAsJSON(),
    queue: () => queue.getMetricsAsJSON(),
  }
  return { ask: (question) => answer[question]() }
}
