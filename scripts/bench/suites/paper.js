// The experiments of the paper's section 8, and the store operations that an item costs.
import { connect } from '../../../dist/index.js'
import { openContestant } from '../contestants/open.js'
import { job } from '../contestants/quick.js'
import { observe, startFleet, waitsOf, work } from '../fleet.js'
import {
  expectEqual,
  inFlight,
  median,
  now,
  openLoop,
  PAYLOAD,
  percentile,
  sleep,
  upTo,
} from '../measure.js'
import { countOperations } from '../probes.js'
import { importRelease } from '../releases.js'
import { enqueueForTenants, enqueueInBulk, tenantPicker } from '../workloads.js'

const TENANTS = 150_000
/** Each tenant enqueues once a minute. */
const FULL_RATE = TENANTS / 60
const LOADS = [100, 200, 400, 600, 900, 1_200, 1_800, FULL_RATE]
const WORKERS_WHEN_SCALING = 1
const TARGETS = { itemP50: { atMost: 20 }, pointerP999: { atMost: 305 } }

/** Items a second, from a backlog in which each tenant has made one enqueue. */
export async function saturation({ url, consumers, perEnqueue, options, ceiling, seconds }) {
  const quick = await connect(url)
  const entries = upTo(perEnqueue).map(() => ({ payload: { ms: 50 } }))
  // Paused, so that the backlog is whole when the last consumer has started.
  await quick.pause(work)
  const tenants = Math.ceil((ceiling * (seconds + 3)) / perEnqueue)
  await inFlight(500, tenants, (n) => quick.tenant(`tenant-${n}`).enqueueMany(work, entries))
  const fleet = await startFleet(url, consumers, { ...options, dequeueMax: perEnqueue })
  await quick.resume(work)
  const [from, to] = await observe(seconds)
  const { runs } = await fleet.stop()
  if (runs.length >= tenants * perEnqueue) throw new Error('The backlog ran out: raise the ceiling')
  return (runs.filter(({ end }) => end >= from && end < to).length * 1_000) / (to - from)
}

/** An enqueue that an overloaded store fails leaves an item that never starts. */
function ignoreOverload(error) {
  if (!['STORE_UNAVAILABLE', 'COMMIT_UNKNOWN', 'TRANSACTION_TOO_SLOW'].includes(error.code))
    throw error
}

/** An item's wait counts from when the open-loop generator meant to enqueue it. */
export async function latency({ url, skew, rate, seconds, consumers, options, release }) {
  const library = await importRelease(release)
  const quick = await library.connect(url)
  const itsWork = library.defineJob(work.name)
  const pick = tenantPicker(TENANTS, skew)
  const fleet = await startFleet(url, consumers, options, release)
  const warmAt = now() + 3_000
  const sent = await openLoop({ rate, seconds: seconds + 3 }, (sentAt) =>
    quick.tenant(pick()).enqueue(itsWork, { ms: 50, sentAt }).catch(ignoreOverload),
  )
  await sleep(1_000)
  const { runs, visits, lostShare } = await fleet.stop()
  // Items that have not started by now count as having waited for ever.
  const unstarted = upTo(sent - runs.length).map(() => Number.POSITIVE_INFINITY)
  const items = [...waitsOf(runs.filter(({ sentAt }) => sentAt >= warmAt)), ...unstarted]
  const pointers = visits.filter(({ at }) => at >= warmAt).map(({ wait }) => wait)
  if (pointers.length === 0) pointers.push(Number.POSITIVE_INFINITY)
  const spread = (name, waits) => ({
    [`${name}P50`]: median(waits),
    [`${name}P99`]: percentile(waits, 0.99),
    [`${name}P999`]: percentile(waits, 0.999),
  })
  return { ...spread('item', items), ...spread('pointer', pointers), lost: 100 * lostShare }
}

/** From enqueue until the pointer is collected. */
export async function operations({ shape, ...place }) {
  const counts = await countOperations()
  const queue = await openContestant(place)
  const items = shape === 'bulk' ? 50_000 : 5_000
  if (shape === 'bulk') await enqueueInBulk(queue, items)
  else if (shape === 'single') await inFlight(64, items, (call) => queue.enqueue(PAYLOAD, call))
  else await enqueueForTenants(queue.quick, job, items)
  let ran = 0
  const handlers = [job.handler(() => ran++)]
  await queue.quick.consume({ concurrency: 128, handlers, leaseDuration: '2s', minInactive: '2s' })
  while (ran < items) await sleep(50)
  await sleep(4_000)
  expectEqual('Jobs run', ran, items)
  return Object.fromEntries(Object.entries(counts).map(([name, count]) => [name, count / items]))
}

async function scaling({ trial, stores, report }) {
  for (const subject of stores) {
    for (const perEnqueue of [1, 2, 4]) {
      let alone
      for (const consumers of [1, 2, 4, 8, 16]) {
        const options = { concurrency: WORKERS_WHEN_SCALING }
        const ceiling = consumers * WORKERS_WHEN_SCALING * 21
        const rate = await trial(saturation, subject, {
          consumers,
          perEnqueue,
          options,
          ceiling,
          seconds: 5,
        })
        alone ??= rate
        const chart = {
          name: 'scaling',
          series: `${subject}, ${perEnqueue} an enqueue`,
          x: consumers,
        }
        const target = consumers > 1 ? { atLeast: 0.9 } : undefined
        report({
          name: `Throughput of ${consumers}, ${perEnqueue} an enqueue`,
          subject,
          unit: 'items/s',
          values: [rate],
          against: alone * consumers,
          target,
          chart,
        })
      }
    }
  }
}

/** The highest of the loads at which the latency targets hold, by bisection, or else 0. */
export async function highestLoad(loads, measure) {
  let [holds, fails] = [-1, loads.length]
  while (fails - holds > 1) {
    const middle = (holds + fails) >> 1
    const { itemP50, pointerP999 } = await measure(loads[middle])
    if (itemP50 <= TARGETS.itemP50.atMost && pointerP999 <= TARGETS.pointerP999.atMost)
      holds = middle
    else fails = middle
  }
  return loads[holds] ?? 0
}

async function latencies({ trial, stores, report }) {
  const options = { concurrency: 256 }
  for (const subject of stores) {
    const under = (skew, rate, seconds) =>
      trial(latency, subject, { skew, rate, seconds, consumers: 1, options })
    // Each trial outlasts the grace period.
    const highest = await highestLoad(LOADS, (rate) => under('uniform', rate, 12))
    report({ name: 'Highest load within the targets', subject, unit: 'items/s', values: [highest] })
    const rate = subject === 'embedded' ? FULL_RATE : highest || LOADS[0]
    // Longer than the grace period, so that pointers are collected as well as created.
    for (const skew of ['uniform', 'pareto']) {
      const { lost: _, ...waits } = await under(skew, rate, 30)
      for (const [key, wait] of Object.entries(waits)) {
        const [, what, share] = /(item|pointer)P(\d+)/.exec(key)
        const label = `${what} p${share.replace('999', '99.9')}`
        const target = key === 'itemP50' && skew === 'pareto' ? undefined : TARGETS[key]
        const chart = { name: 'latency', series: `${subject}, ${skew}, ${rate}/s`, x: label }
        report({
          name: `${label}, ${skew} load of ${rate}/s`,
          subject,
          unit: 'ms',
          values: [wait],
          target,
          chart,
        })
      }
    }
  }
}

async function contention({ trial, stores, report }) {
  for (const subject of stores) {
    for (const selectionFrac of [0.001, 0.005, 0.02, 0.2, 0.5, undefined]) {
      const x = selectionFrac ?? 'default'
      const options = { selectionFrac }
      const { lost, itemP50, itemP99 } = await trial(latency, subject, {
        skew: 'uniform',
        rate: 300,
        seconds: 5,
        consumers: 4,
        options,
      })
      const most = await trial(saturation, subject, {
        consumers: 4,
        perEnqueue: 1,
        options,
        ceiling: subject === 'embedded' ? 7_000 : 4_000,
        seconds: 2,
      })
      const rows = [
        ['Pointers lost', '%', lost, 'lost'],
        ['Item p50', 'ms', itemP50, 'wait'],
        ['Item p99', 'ms', itemP99],
        ['Throughput', 'items/s', most, 'throughput'],
      ]
      for (const [name, unit, value, chart] of rows) {
        report({
          name: `${name}, selection ${x}`,
          subject,
          unit,
          values: [value],
          chart: chart && { name: `selection-${chart}`, series: subject, x },
        })
      }
    }
  }
}

async function costs({ trial, stores, report }) {
  const shapes = { bulk: '1,000 a call', single: '64 calls in flight', lone: 'one item a tenant' }
  const subject = stores.at(-1)
  for (const [shape, label] of Object.entries(shapes)) {
    for (const [unit, count] of Object.entries(await trial(operations, subject, { shape }))) {
      report({ name: `Operations an item, ${label}`, subject, unit, values: [count] })
    }
  }
}

export default async function run(context) {
  for (const experiment of [scaling, latencies, contention, costs]) await experiment(context)
}
