// Everyday options together: a backlog to drain, and then a steady load on the same tenants.
import { pino } from 'pino'
import { inFlight, median, now, openLoop, percentile, perSecond, sleep, upTo } from '../measure.js'
import { importRelease } from '../releases.js'
import { tenantPicker } from '../workloads.js'
import { checklist, drainAll, expectEmpty, ownersOf, payloadOf, shuffle } from './items.js'

/** Handlers take about 107 ms on average, so the workers alone could run over 19,000 a second. */
const OPTIONS = { concurrency: 2_048 }
const [SHORTEST, LONGEST] = [5, 500]
const ORDER_KEYS = 20

/** A tenth of the items have a key. It is an `orderKey`, since a unique key cannot go with an id. */
const orderKeyOf = (n) => (n % 10 === 0 ? `key-${(n / 10) % ORDER_KEYS}` : undefined)

/** Picks 2% of the items, whatever their keys. */
const failsOnce = (n) => n % 1_000 < 20

/** Spread evenly on a logarithmic scale. The golden ratio scatters neighbouring items. */
const durationOf = (n) => SHORTEST * (LONGEST / SHORTEST) ** ((n * 0.618_033_988_75) % 1)

export async function mixedDay({ url, release, tenants, rate, seconds }) {
  const { connect, defineJob } = await importRelease(release)
  // Each failed attempt would be logged as a warning.
  const quick = await connect(url, { logger: pino({ level: 'error' }, process.stderr) })
  const job = defineJob('mixed')
  const pick = tenantPicker(tenants, 'pareto')
  const enqueue = (tenant, n, payload) =>
    quick.tenant(tenant).enqueue(job, payload, { id: `item-${n}`, orderKey: orderKeyOf(n) })
  const waits = []
  const handlerFor = (tick) =>
    job.handler(async ({ n, sentAt }, { item }) => {
      if (sentAt && item.attempt === 1) waits.push(now() - sentAt)
      await sleep(durationOf(n))
      if (failsOnce(n) && item.attempt === 1) throw new Error('A planned failure')
      tick(n)
    })

  // Every tenant has one item, and as many again go to tenants that are drawn by their weights.
  const owners = shuffle([...ownersOf(tenants, 1), ...upTo(tenants).map(pick)])
  const enqueueRate = await perSecond(owners.length, () =>
    inFlight(64, owners.length, (n) => enqueue(owners[n], n, payloadOf(n))),
  )
  const drain = await drainAll(quick, owners.length, handlerFor, OPTIONS)

  // How many items the load will have is known only when it ends.
  const finished = []
  let tick = (n) => finished.push(n)
  const consumer = await quick.consume({ ...OPTIONS, handlers: [handlerFor((n) => tick(n))] })
  let sent = 0
  await openLoop({ rate, seconds }, (sentAt) => {
    const n = sent++
    return enqueue(pick(), n, { ...payloadOf(n), sentAt })
  })
  const load = checklist(sent)
  tick = load.tick
  for (const n of finished) tick(n)
  await load.done
  await consumer.stop()
  await expectEmpty(quick)
  return { enqueue: enqueueRate, drain, p50: median(waits), p99: percentile(waits, 0.99) }
}
