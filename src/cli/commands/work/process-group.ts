import { AggregatorRegistry, type Registry } from 'prom-client'
import type { MetricValues, Monitor } from './monitor.js'

/** Combines the health and the metrics of all the consumer processes of one `quick work`. */
export class ProcessGroup {
  /** Each running process, with the activity metrics that it last reported. */
  readonly #members = new Map<Monitor, MetricValues>()
  /**
   * The counts of the processes that have ended. Prometheus would read a total that fell as a
   * reset.
   */
  #endedCounts: MetricValues[] = []

  /** Returns a function to call when the process has ended. */
  add(monitor: Monitor): () => void {
    this.#members.set(monitor, [])
    return () => {
      const counts = this.#members.get(monitor)?.filter(({ type }) => String(type) !== 'gauge')
      this.#members.delete(monitor)
      this.#endedCounts = [sum([...this.#endedCounts, counts ?? []])]
    }
  }

  /**
   * False only if there are processes, and all are stuck. A store outage is not unhealthy, since a
   * restart would not mend it.
   */
  async isHealthy(): Promise<boolean> {
    return this.#members.size === 0 || this.#anyAnswers((ready) => ready !== undefined)
  }

  isReady(): Promise<boolean> {
    return this.#anyAnswers((ready) => ready === true)
  }

  /**
   * A stuck process contributes its last report. One responsive process reads the queue's gauges
   * from the store.
   */
  async metrics(): Promise<Registry> {
    const responsive: Monitor[] = []
    await Promise.all(
      Array.from(this.#members.keys(), async (monitor) => {
        const activity = await monitor.ask('activity')
        if (activity === undefined || !this.#members.has(monitor)) return
        this.#members.set(monitor, activity)
        responsive.push(monitor)
      }),
    )
    // Always ask the oldest responsive process, which may still have its last read cached.
    const reader = [...this.#members.keys()].find((monitor) => responsive.includes(monitor))
    const queue = (await reader?.ask('queue')) ?? []
    return AggregatorRegistry.aggregate([...this.#members.values(), ...this.#endedCounts, queue])
  }

  /** Resolves at the first answer that passes, so that one stuck process does not slow a probe. */
  #anyAnswers(passes: (ready: boolean | undefined) => boolean): Promise<boolean> {
    const answers = Array.from(this.#members.keys(), async (monitor) =>
      passes(await monitor.ask('ready')) ? true : Promise.reject(),
    )
    return Promise.any(answers).catch(() => false)
  }
}

function sum(values: MetricValues[]): MetricValues {
  // An aggregate's metrics hold their values, and need no collecting.
  return AggregatorRegistry.aggregate(values).getMetricsAsArray() as MetricValues
}
