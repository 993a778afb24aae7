import { AggregatorRegistry, type Registry } from 'prom-client'
import type { Monitor, Readings } from './monitor.js'

/** The consumer processes of one `quick work`, seen as one. */
export class ProcessGroup {
  /** Each with the activity that it last reported. */
  readonly #members = new Map<Monitor, Readings>()
  /** The counts of the processes that have ended. A total that fell would be read as a reset. */
  #retired: Readings[] = []

  /** Returns a function to call when the process has ended. */
  add(monitor: Monitor): () => void {
    this.#members.set(monitor, [])
    return () => {
      const counts = this.#members.get(monitor)?.filter(({ type }) => String(type) !== 'gauge')
      this.#members.delete(monitor)
      this.#retired = [sum([...this.#retired, counts ?? []])]
    }
  }

  /** False only if there are processes, and all are stuck. An outage is not mended by a restart. */
  async isHealthy(): Promise<boolean> {
    return this.#members.size === 0 || this.#anyAnswers((ready) => ready !== undefined)
  }

  isReady(): Promise<boolean> {
    return this.#anyAnswers((ready) => ready === true)
  }

  /** A process that is stuck counts as it last did. One that is not reads the store for all. */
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
    // Always the eldest, which may still have its last reading.
    const reader = [...this.#members.keys()].find((monitor) => responsive.includes(monitor))
    const queue = (await reader?.ask('queue')) ?? []
    return AggregatorRegistry.aggregate([...this.#members.values(), ...this.#retired, queue])
  }

  /** Resolves at the first answer that passes, so that one stuck process does not slow a probe. */
  #anyAnswers(passes: (ready: boolean | undefined) => boolean): Promise<boolean> {
    const answers = Array.from(this.#members.keys(), async (monitor) =>
      passes(await monitor.ask('ready')) ? true : Promise.reject(),
    )
    return Promise.any(answers).catch(() => false)
  }
}

function sum(readings: Readings[]): Readings {
  // An aggregate's metrics hold their values, and need no collecting.
  return AggregatorRegistry.aggregate(readings).getMetricsAsArray() as Readings
}
