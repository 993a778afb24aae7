import { Counter, Gauge, Histogram, type Registry } from 'prom-client'
import type { Quick } from '../client/quick.js'
import type { ConsumerStatus } from '../consumer/consumer.js'

/** Bounds the number of series, in case the app puts an id in the names of its job types. */
const MAX_TYPES = 100
const OTHER_TYPES = '(other)'
const BUCKET_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 60, 300, 1_800]

/** Counts what one connection and its consumers do, until the function returned is called. */
export function activityMetrics(quick: Quick, registry: Registry): () => void {
  const registers = [registry]
  const counter = (name: string, help: string, labelNames = ['type']): Counter =>
    new Counter({ name, help, labelNames, registers })
  const histogram = (name: string, help: string, labelNames = ['type']): Histogram =>
    new Histogram({ name, help, labelNames, buckets: BUCKET_SECONDS, registers })
  const gauge = (name: string, help: string, read: (status: ConsumerStatus) => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(0)
        for (const consumer of quick.connection.consumers) this.inc(read(consumer.status()))
      },
    })

  gauge('quick_workers', 'Workers, busy or not', ({ capacity }) => capacity)
  gauge('quick_workers_busy', 'Workers that are running a handler', ({ running }) => running)
  gauge('quick_consumers_ready', 'Consumers that are taking work', ({ ready }) => Number(ready))
  const enqueued = counter('quick_items_enqueued_total', 'Items that were enqueued')
  const completed = counter('quick_items_completed_total', 'Items whose completion was stored')
  const failed = counter('quick_items_failed_total', 'Attempts that threw or timed out')
  const dead = counter('quick_items_dead_total', 'Items whose death was stored')
  const lost = counter('quick_lease_losses_total', 'Outcomes that came after their lease was gone')
  const conflicts = counter('quick_lease_conflicts_total', 'Pointers that another took first', [])
  const pointerWait = histogram(
    'quick_pointer_wait_seconds',
    "From a pointer's due time to its visit",
    [],
  )
  const itemWait = histogram('quick_item_wait_seconds', "From an item's vesting time to its start")
  const handlerTime = histogram('quick_handler_duration_seconds', 'How long an attempt took')

  // Start each series at 0: rate() misses the first event of one that begins at 1, and deaths are
  // rare.
  const labelsOf = typeLabels((labels) => {
    for (const each of [enqueued, completed, failed, dead, lost]) each.inc(labels, 0)
  })
  const stops = [
    quick.on('enqueued', ({ type, count }) => enqueued.inc(labelsOf(type), count)),
    quick.on('completed', ({ type }) => completed.inc(labelsOf(type))),
    quick.on('failed', ({ type }) => failed.inc(labelsOf(type))),
    quick.on('dead', ({ type }) => dead.inc(labelsOf(type))),
    quick.on('leaseLost', ({ type }) => lost.inc(labelsOf(type))),
    quick.on('conflict', () => conflicts.inc()),
    quick.on('visited', ({ waited }) => pointerWait.observe(waited / 1_000)),
    quick.on('started', ({ type, waited }) => itemWait.observe(labelsOf(type), waited / 1_000)),
    quick.on('finished', ({ type, duration }) =>
      handlerTime.observe(labelsOf(type), duration / 1_000),
    ),
  ]
  return () => {
    for (const stop of stops) stop()
  }
}

type Labels = Readonly<Record<'type', string>>

/** Gives each of the first MAX_TYPES job types its own label. The rest share OTHER_TYPES. */
function typeLabels(onNew: (labels: Labels) => void): (type: string) => Labels {
  const known = new Map<string, Labels>()
  return (given) => {
    const type = known.size < MAX_TYPES || known.has(given) ? given : OTHER_TYPES
    let labels = known.get(type)
    if (labels === undefined) {
      labels = { type }
      known.set(type, labels)
      onNew(labels)
    }
    return labels
  }
}
