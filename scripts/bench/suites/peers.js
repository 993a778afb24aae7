// Throughput and pickup time, beside other queues and beside the bare stores.
import { start } from '../child.js'
import { bareBulk, bareLoneItems } from '../contestants/bare-store.js'
import { openContestant, PEERS } from '../contestants/open.js'
import { job } from '../contestants/quick.js'
import { countdown, expectEqual, inFlight, median, now, PAYLOAD, perSecond } from '../measure.js'
import { drain, enqueueForTenants, enqueueInBulk, pickup, sendSparsely } from '../workloads.js'

export { bareBulk, bareLoneItems }

const ROWS = [
  { key: 'drain', name: 'Drain', unit: 'items/s', embedded: 2, foundationdb: 1 },
  {
    key: 'enqueueMany',
    name: 'Enqueue, 1,000 a call',
    unit: 'items/s',
    embedded: 3,
    foundationdb: 1.5,
  },
  {
    key: 'enqueue',
    name: 'Enqueue, 64 in flight',
    unit: 'items/s',
    embedded: 1.5,
    foundationdb: 1,
  },
  {
    key: 'ownPickup',
    name: 'Pickup p50, same process',
    unit: 'ms',
    embedded: 1.5,
    foundationdb: 4,
  },
  {
    key: 'otherPickup',
    name: 'Pickup p50, other process',
    unit: 'ms',
    embedded: 4,
    foundationdb: 8,
  },
]

export async function bulk(place) {
  const queue = await openContestant(place)
  const enqueueMany = await enqueueInBulk(queue, place.items)
  await queue.settle?.()
  return { enqueueMany, drain: (await drain(queue, place.items)).rate }
}

export async function singleEnqueues(place) {
  const queue = await openContestant(place)
  const end = now() + 3_000
  let calls = 0
  const start = now()
  await inFlight(64, 64, async () => {
    while (now() < end) await queue.enqueue(PAYLOAD, calls++)
  })
  const enqueue = (calls * 1_000) / (now() - start)
  expectEqual('Jobs stored', await queue.remaining(), calls)
  return { enqueue }
}

export async function ownPickup(place) {
  const queue = await openContestant(place)
  return { ownPickup: (await pickup(queue, () => sendSparsely(queue))).wait }
}

export async function otherPickup(place) {
  const queue = await openContestant(place)
  return {
    otherPickup: (await pickup(queue, () => start(import.meta.url, producer, place).result)).wait,
  }
}

export async function producer(place) {
  await sendSparsely(await openContestant(place))
}

export async function loneItems(place) {
  const queue = await openContestant(place)
  await enqueueForTenants(queue.quick, job, place.tenants)
  const ran = countdown(place.tenants)
  const rate = await perSecond(place.tenants, async () => {
    const consumer = await queue.consume(ran.tick)
    await ran.done
    await consumer.stop()
  })
  expectEqual('Jobs run', ran.calls, place.tenants)
  expectEqual('Jobs left', (await queue.quick.stats()).total, 0)
  return rate
}

/** The app's transaction with an enqueue in it, and with one read and two writes in its place. */
export async function within({ url, isBare }) {
  const { default: fdb } = await import('foundationdb')
  const { connect } = await import('../../../dist/index.js')
  fdb.setAPIVersion(720)
  const db = fdb.open(url.slice('fdb:'.length))
  const quick = await connect(db)
  const value = Buffer.from(JSON.stringify(PAYLOAD))
  const bare = async (tn, n) => {
    await tn.get(Buffer.from(`index/${n % 10}`))
    tn.set(Buffer.from(`item/${n}`), value)
    tn.set(Buffer.from(`note/${n % 10}`), value)
  }
  const enqueue = (tn, n) =>
    quick
      .tenant(`tenant-${n % 10}`)
      .within(tn)
      .enqueue(job, PAYLOAD)
  const run = (count) =>
    inFlight(64, count, (n) => db.doTn((tn) => (isBare ? bare : enqueue)(tn, n)))
  await run(3_000)
  const rate = await perSecond(15_000, () => run(15_000))
  expectEqual('Jobs stored', (await quick.stats()).total, isBare ? 0 : 18_000)
  return rate
}

export default async function run({ trial, repeat, stores, scaled, report }) {
  const items = scaled(200_000)
  const results = await repeat([...stores, ...PEERS], async (contestant) => {
    const result = {}
    for (const each of [bulk, singleEnqueues, ownPickup, otherPickup]) {
      Object.assign(result, await trial(each, contestant, { items }))
    }
    return result
  })
  const ceilings = await repeat(stores, (store) => trial(bareBulk, store, { items }))

  for (const { key, name, unit, ...targets } of ROWS) {
    const valuesOf = (runs) => runs.map((result) => result[key])
    const [best, bound] = unit === 'ms' ? [Math.min, 'atMost'] : [Math.max, 'atLeast']
    const against = best(...PEERS.map((peer) => median(valuesOf(results[peer]))))
    for (const [subject, runs] of Object.entries(results)) {
      const target = targets[subject] && { [bound]: targets[subject] }
      const chart = { name: unit === 'ms' ? 'pickup' : 'throughput', series: subject, x: name }
      report({ name, subject, unit, values: valuesOf(runs), against, target, chart })
    }
    for (const store of stores.filter((store) => key in ceilings[store][0])) {
      report({ name, subject: `bare ${store}`, unit, values: valuesOf(ceilings[store]), against })
    }
  }

  const beside = async (name, store, least, ours, bare) => {
    const rates = await repeat(['ours', 'bare'], (side) => (side === 'ours' ? ours() : bare()))
    const shared = { name, unit: 'items/s', against: median(rates.bare) }
    report({ ...shared, subject: store, values: rates.ours, target: { atLeast: least } })
    report({ ...shared, subject: `bare ${store}`, values: rates.bare })
  }
  const tenants = scaled(150_000)
  for (const store of stores) {
    const [ours, bare] = [loneItems, bareLoneItems].map(
      (each) => () => trial(each, store, { tenants }),
    )
    await beside('Drain, one item a tenant', store, 0.7, ours, bare)
  }
  if (stores.includes('foundationdb')) {
    const [ours, bare] = [false, true].map(
      (isBare) => () => trial(within, 'foundationdb', { isBare }),
    )
    await beside('within(tn)', 'foundationdb', 0.8, ours, bare)
  }
}
