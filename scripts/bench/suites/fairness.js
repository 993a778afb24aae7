// One tenant cannot hurt another, and a fleet wastes little.
import { connect } from '../../../dist/index.js'
import { backlog, meanWorkers, observe, startFleet, waitsOf, work } from '../fleet.js'
import { expectEqual, now, openLoop, percentile, sleep, upTo } from '../measure.js'
import { enqueueForTenants } from '../workloads.js'
import neighbours from './neighbours.js'

/** The waits of other tenants' single items, beside one tenant's backlog. */
export async function newcomers({ url, items, ms, senders, isLocal }) {
  const quick = await connect(url)
  await backlog(isLocal ? quick.local() : quick.tenant('flood'), items, ms)
  const fleet = await startFleet(url, 1)
  await sleep(1_000)
  for (const n of upTo(senders)) {
    await quick.tenant(`small-${n}`).enqueue(work, { ms: 50, sentAt: now() })
    await sleep(20)
  }
  await sleep(1_000)
  const waits = waitsOf((await fleet.stop()).runs)
  expectEqual('Items of other tenants run', waits.length, senders)
  return percentile(waits, 0.99)
}

/** The mean workers of each of some backlogged tenants. */
export async function shares({ url, consumers, tenants }) {
  const quick = await connect(url)
  for (const [name, { ms, weight = 1 }] of Object.entries(tenants)) {
    await quick.tenant(name).configure({ weight })
    await backlog(quick.tenant(name), Math.ceil((consumers * 128 * 11_000) / ms), ms)
  }
  const fleet = await startFleet(url, consumers)
  const window = await observe(5)
  const { runs } = await fleet.stop()
  const shareOf = (name) =>
    meanWorkers(
      runs.filter(({ tenant }) => tenant === name),
      window,
    ) /
    (consumers * 128)
  return Object.fromEntries(Object.keys(tenants).map((name) => [name, shareOf(name)]))
}

export async function uniformLoad({ url }) {
  const quick = await connect(url)
  const fleet = await startFleet(url, 4)
  const tenant = () => quick.tenant(`tenant-${Math.floor(Math.random() * 150_000)}`)
  const sent = await openLoop({ rate: 400, seconds: 12 }, (sentAt) =>
    tenant().enqueue(work, { ms: 50, sentAt }),
  )
  // A small machine falls behind this load.
  const deadline = now() + 30_000
  do await sleep(1_000)
  while (now() < deadline && (await quick.stats()).total > 0)
  const { runs, lostShare } = await fleet.stop()
  expectEqual('Items run', runs.length, sent)
  return lostShare
}

/** How long after the lease duration the last of a killed consumer's items started elsewhere. */
export async function recovery({ url }) {
  const quick = await connect(url)
  const options = { leaseDuration: 3_000 }
  for (const n of upTo(10)) await backlog(quick.tenant(`tenant-${n}`), 10, 600_000)
  const doomed = await startFleet(url, 1, options)
  while ((await quick.stats()).leased < 100) await sleep(20)
  const survivor = await startFleet(url, 1, options)
  await sleep(1_000 + Math.random() * 1_000)
  const killedAt = now()
  await doomed.members[0].kill()
  await sleep(options.leaseDuration + 2_000)
  const { runs } = await survivor.stop()
  expectEqual('Items run elsewhere', runs.length, 100)
  return Math.max(...runs.map(({ start }) => start)) - killedAt - options.leaseDuration
}

export async function idle({ url, tenants }) {
  const quick = await connect(url)
  await enqueueForTenants(quick, work, tenants, { delay: '1d' })
  await quick.consume({ concurrency: 128, handlers: [work.handler(() => {})] })
  const heap = () => {
    globalThis.gc()
    return process.memoryUsage().heapUsed / 1e6
  }
  await sleep(3_000)
  const [heapBefore, cpuBefore, start] = [heap(), process.cpuUsage(), now()]
  await sleep(15_000)
  const { user, system } = process.cpuUsage(cpuBefore)
  return { core: (user + system) / 1_000 / (now() - start), heapGrowth: heap() - heapBefore }
}

export default async function run(bench) {
  const { trial, repeat, stores, scaled, report } = bench
  const measure = async (each, params, rows) => {
    const results = await repeat(stores, (store) => trial(each, store, params))
    for (const [name, unit, target, pick = (result) => result] of rows) {
      for (const subject of stores)
        report({ name, subject, unit, target, values: results[subject].map(pick) })
    }
  }
  const percent = (share) => 100 * share
  await measure(newcomers, { items: 50_000, ms: 50, senders: 300 }, [
    ['Newcomers beside 50,000 items of 50 ms, p99', 'ms', { atMost: 150 }],
  ])
  await measure(newcomers, { items: scaled(1_000_000), ms: 50, senders: 300, isLocal: true }, [
    ['Newcomers beside 1,000,000 local items of 50 ms, p99', 'ms', { atMost: 150 }],
  ])
  await measure(newcomers, { items: 1_000, ms: 600_000, senders: 20 }, [
    ['Newcomers beside items of ten minutes, slowest', 'ms', { atMost: 150 }],
  ])
  for (const consumers of [1, 4]) {
    const fleet = consumers === 1 ? 'one consumer' : 'four consumers'
    await measure(shares, { consumers, tenants: { alone: { ms: 50 } } }, [
      [
        `Workers busy for one tenant, ${fleet}`,
        '%',
        { atLeast: 90 },
        ({ alone }) => percent(alone),
      ],
    ])
    await measure(
      shares,
      { consumers, tenants: { light: { ms: 50 }, heavy: { ms: 50, weight: 3 } } },
      [
        [
          `Share of weight 3 to weight 1, ${fleet}`,
          '×',
          { atLeast: 2.7, atMost: 3.3 },
          ({ heavy, light }) => heavy / light,
        ],
      ],
    )
  }
  await measure(shares, { consumers: 1, tenants: { slow: { ms: 1_000 }, quick: { ms: 20 } } }, [
    ['Workers held by items of 1 s', '%', { atLeast: 40 }, ({ slow }) => percent(slow)],
    ['Workers held by items of 20 ms', '%', { atLeast: 40 }, ({ quick }) => percent(quick)],
  ])
  await measure(uniformLoad, {}, [['Pointers lost, four consumers', '%', { atMost: 5 }, percent]])
  await measure(recovery, {}, [
    ["A killed consumer's items, after the lease", 'ms', { atMost: 1_000 }],
  ])
  await measure(idle, { tenants: scaled(100_000) }, [
    ['Idle consumer, of a core', '%', { atMost: 2 }, ({ core }) => percent(core)],
    ['Idle consumer, heap growth', 'MB', { atMost: 1 }, ({ heapGrowth }) => heapGrowth],
  ])
  await neighbours(bench)
}
