// Many small tenants, and everyday options, beside the first release, the peers and the bare store.
import { firstReleaseEntry } from '../../first-release.js'
import { bareLayout, COMMIT_SIZES, LAYOUTS } from '../contestants/bare-layouts.js'
import { PEERS } from '../contestants/open.js'
import { median } from '../measure.js'
import { busyTenants, peerQueue, pickupAfterDrain, smallTenants } from '../tenants/drains.js'
import { mixedDay } from '../tenants/mixed-day.js'
import { operationsOfReturningTenants } from '../tenants/operations.js'
import { highestLoad, latency } from './paper.js'

export {
  bareLayout,
  busyTenants,
  latency,
  mixedDay,
  operationsOfReturningTenants,
  peerQueue,
  pickupAfterDrain,
  smallTenants,
}

const atLeast = (embedded, foundationdb = embedded) => ({
  embedded: { atLeast: embedded },
  foundationdb: { atLeast: foundationdb },
})

const TARGETS = {
  // Against the first release.
  enqueue: atLeast(2.5, 2),
  drain: atLeast(3, 2),
  serialised: atLeast(2),
  busy: atLeast(0.95),
  // Against the bare store's best layout, the fastest peer, a plain item, and the p50.
  bare: atLeast(0.7),
  tenItems: atLeast(1, 0.5),
  option: atLeast(0.5),
  pickup: { embedded: { atMost: 3 }, foundationdb: { atMost: 3 } },
  // Not ratios.
  reads: { foundationdb: { atMost: 5 } },
  writes: { foundationdb: { atMost: 10 } },
  load: atLeast(5_000, 1_000),
}

const SIZES = {
  oneItem: 150_000,
  tenItems: 1_000,
  counted: 5_000,
  variant: 40_000,
  busy: 200_000,
  mixed: 100_000,
}

/** Items a second. A bisection of seven loads takes three trials. */
const LOADS = {
  embedded: [900, 1_800, 2_500, 3_500, 5_000, 7_000, 10_000],
  foundationdb: [100, 200, 400, 700, 1_000, 1_500, 2_500],
}
const MIXED_LOAD = { embedded: 1_000, foundationdb: 250 }

/** By the name that `--row` takes. Each runs on one store, and reports as it goes. */
export const ROWS = {
  async enqueue(bench) {
    const name = 'Enqueue, one item a tenant'
    bench.besideFirst(name, await oneItem(bench), 'enqueue', TARGETS.enqueue)
  },

  async drain(bench) {
    const results = await oneItem(bench)
    bench.besideFirst('Drain, one item a tenant', results, 'drain', TARGETS.drain)
    await besidePeers(bench, 'Drain, one item a tenant', results.current, ['bullmq'])
  },

  async bare(bench) {
    const { current } = await oneItem(bench)
    const tenants = bench.sized(SIZES.oneItem)
    const drains = []
    for (const layout of Object.keys(LAYOUTS)) {
      const { [layout]: results } = await bench.repeat([layout], () =>
        bench.trial(bareLayout, bench.store, { tenants, layout }),
      )
      for (const [key, step] of Object.entries({ enqueue: 'Enqueue', drain: 'Drain' })) {
        for (const size of COMMIT_SIZES) {
          const values = results.map((result) => result[key][size])
          const name = `${step}, ${layout}, ${size} a commit`
          bench.show(name, values, { subject: `bare ${bench.store}` })
          if (key === 'drain') drains.push(median(values))
        }
      }
    }
    bench.show('Drain, one item a tenant, against the best layout', pluck(current, 'drain'), {
      against: Math.max(...drains),
      targets: TARGETS.bare,
    })
  },

  async operations(bench) {
    const tenants = bench.sized(SIZES.counted)
    const results = await bench.onReleases(operationsOfReturningTenants, { tenants })
    const name = 'Operations an item, of a tenant that has had work'
    for (const unit of ['reads', 'writes']) {
      bench.showFirst(name, results, unit, unit)
      bench.show(name, pluck(results.current, unit), { unit, targets: TARGETS[unit] })
    }
  },

  async 'ten-items'(bench) {
    const name = 'Drain, ten items a tenant'
    const params = { tenants: bench.sized(SIZES.tenItems), itemsEach: 10, rounds: 3 }
    const results = await bench.onReleases(smallTenants, params)
    bench.besideFirst(name, results, 'drain')
    await besidePeers(bench, name, results.current, PEERS, TARGETS.tenItems)
  },

  async latency(bench) {
    for (const release of bench.releases) {
      const subject = bench.subjectOf(release)
      const highest = await highestLoad(LOADS[bench.store], async (rate) => {
        // Items take 50 ms, so this is at least twice the workers that the load keeps busy.
        const options = { concurrency: Math.max(256, rate / 10) }
        const seconds = bench.seconds(12)
        const params = { release, skew: 'uniform', rate, seconds, consumers: 1, options }
        const waits = await bench.trial(latency, bench.store, params)
        bench.show(`Item p50 at ${rate}/s`, [waits.itemP50], { subject, unit: 'ms' })
        bench.show(`Pointer p99.9 at ${rate}/s`, [waits.pointerP999], { subject, unit: 'ms' })
        return waits
      })
      const targets = release === 'current' ? TARGETS.load : undefined
      bench.show("Highest load within the paper's latency", [highest], { subject, targets })
    }
  },

  async pickup(bench) {
    const params = { tenants: bench.sized(SIZES.oneItem), seconds: bench.seconds(15) }
    const results = await bench.onReleases(pickupAfterDrain, params)
    for (const [release, runs] of Object.entries(results)) {
      const shared = { subject: bench.subjectOf(release), unit: 'ms' }
      bench.show('Pickup p50 after a drain', pluck(runs, 'p50'), shared)
      bench.show('Pickup p99 after a drain, against its p50', pluck(runs, 'p99'), {
        ...shared,
        against: median(pluck(runs, 'p50')),
        targets: release === 'current' ? TARGETS.pickup : undefined,
      })
    }
  },

  id: optionRow('id', 'an id'),
  unique: optionRow('unique', 'a unique key'),
  expiry: optionRow('expiry', 'an expiry'),
  keep: optionRow('keep', 'keep'),
  'order-key': serialisedRow('orderKey', 'orderKey'),
  concurrency: serialisedRow('concurrency', "a tenant's concurrency"),
  transactional: serialisedRow('transactional', 'a transactional handler'),

  async busy(bench) {
    const params = { items: bench.sized(SIZES.busy), variant: 'plain' }
    const results = await bench.onReleases(busyTenants, params)
    bench.besideFirst('Drain, ten busy tenants', results, 'drain', TARGETS.busy)
  },

  async mixed(bench) {
    const rate = MIXED_LOAD[bench.store]
    const params = { tenants: bench.sized(SIZES.mixed), rate, seconds: bench.seconds(30) }
    const results = await bench.onReleases(mixedDay, params)
    for (const key of ['enqueue', 'drain']) bench.besideFirst(`Mixed day, ${key}`, results, key)
    for (const key of ['p50', 'p99'])
      bench.besideFirst(`Mixed day, wait ${key} at ${rate}/s`, results, key, undefined, 'ms')
  },
}

/** The peers that each row is compared with. */
export const PEERS_OF_ROWS = { drain: ['bullmq'], 'ten-items': PEERS }

const pluck = (results, key) => results.map((result) => result[key])

/** Three rows share these trials. */
function oneItem(bench) {
  const params = { tenants: bench.sized(SIZES.oneItem), itemsEach: 1 }
  return bench.once(`one item, ${bench.store}`, () => bench.onReleases(smallTenants, params))
}

function optionRow(variant, label) {
  return async (bench) => {
    const items = bench.sized(SIZES.variant)
    const results = await bench.repeat(['plain', variant], (each) =>
      bench.trial(busyTenants, bench.store, { items, variant: each }),
    )
    const plain = pluck(results.plain, 'drain')
    bench.show('Drain, plain items', plain)
    bench.show(`Drain with ${label}, against plain items`, pluck(results[variant], 'drain'), {
      against: median(plain),
      targets: TARGETS.option,
    })
  }
}

function serialisedRow(variant, label) {
  return async (bench) => {
    const params = { items: bench.sized(SIZES.variant), variant }
    const results = await bench.onReleases(busyTenants, params)
    bench.besideFirst(`Drain with ${label}`, results, 'drain', TARGETS.serialised)
  }
}

/** Against the fastest of the peers that are installed. Each is measured once for all rows. */
async function besidePeers(bench, name, results, peers, targets) {
  const rates = []
  for (const peer of peers.filter((peer) => bench.peers.includes(peer))) {
    const rate = await bench.once(peer, async () => {
      const items = bench.sized(SIZES.oneItem)
      const runs = await bench.repeat([peer], () => bench.trial(peerQueue, peer, { items }))
      const values = pluck(runs[peer], 'drain')
      bench.show('Drain, one queue', values, { subject: peer })
      return median(values)
    })
    rates.push({ peer, rate })
  }
  const [fastest] = rates.sort((a, b) => b.rate - a.rate)
  if (fastest === undefined) return
  const values = pluck(results, 'drain')
  bench.show(`${name}, against ${fastest.peer}`, values, { against: fastest.rate, targets })
}

/** What a row needs to measure and to report on one store. */
function benchFor(store, { trial, repeat, report, scale, peers, isAlone }, finished) {
  const releases = isAlone ? ['current'] : ['first', 'current']
  const subjectOf = (release) => (release === 'first' ? `first ${store}` : store)
  const show = (name, values, { subject = store, unit = 'items/s', against, targets } = {}) =>
    report({ name, subject, unit, values, against, target: targets?.[store] })
  const showFirst = (name, { first }, key, unit) =>
    first && show(name, pluck(first, key), { subject: subjectOf('first'), unit })
  return {
    store,
    peers,
    releases,
    trial,
    repeat,
    subjectOf,
    show,
    showFirst,
    sized: (count) => Math.max(10, Math.round(count * scale)),
    // A timed trial must outlast leases and grace periods, so only a very small scale shortens it.
    seconds: (seconds) => seconds * Math.min(1, Math.max(0.1, scale * 10)),
    onReleases: (each, params) =>
      repeat(releases, (release) => trial(each, store, { ...params, release })),
    once(key, measure) {
      if (!finished.has(key)) finished.set(key, measure())
      return finished.get(key)
    },
    besideFirst(name, results, key, targets, unit) {
      showFirst(name, results, key, unit)
      const ratio = results.first && { against: median(pluck(results.first, key)), targets }
      show(name, pluck(results.current, key), { unit, ...ratio })
    },
  }
}

export default async function run(context) {
  if (!context.isAlone) firstReleaseEntry()
  const finished = new Map()
  for (const store of context.stores) {
    const bench = benchFor(store, context, finished)
    for (const row of context.rowNames) {
      // A row that fails does not cost a long run its other rows.
      await ROWS[row](bench).catch((error) => {
        console.error(`FAILED: ${row} on ${store}: ${error.message}`)
        process.exitCode = 1
      })
    }
  }
}
