// Consumers in processes of their own, whose handlers sleep for as long as the payload says.
import { defineJob } from '../../dist/index.js'
import { start, untilStopped } from './child.js'
import { inFlight, now, sleep, upTo } from './measure.js'
import { recordPointerWaits } from './probes.js'
import { importRelease } from './releases.js'

export const work = defineJob('work')

/** Each run is `{ tenant, start, end, sentAt }`. One that is still going ends at infinity. */
export async function consumerProcess({ url, options, release }) {
  const runs = []
  const visits = await recordPointerWaits(release)
  const library = await importRelease(release)
  const quick = await library.connect(url)
  const handler = library.defineJob(work.name).handler(async ({ ms, sentAt }, { item }) => {
    const run = { tenant: item.tenant, start: now(), end: Number.POSITIVE_INFINITY, sentAt }
    runs.push(run)
    await sleep(ms)
    run.end = now()
  })
  const consumer = await quick.consume({ concurrency: 128, ...options, handlers: [handler] })
  await untilStopped()
  return { runs, visits, pointers: consumer.status().pointers }
}

export async function startFleet(url, size, options, release) {
  const members = upTo(size).map(() =>
    start(import.meta.url, consumerProcess, { url, options, release }),
  )
  await Promise.all(members.map(({ ready }) => ready))
  // Until the next heartbeat, the first to join do not know of the last.
  if (size > 1) await sleep(1_200)
  return {
    members,
    async stop() {
      const results = await Promise.all(members.map(({ stop }) => stop()))
      const count = (name) => results.reduce((sum, { pointers }) => sum + pointers[name], 0)
      return {
        runs: results.flatMap(({ runs }) => runs),
        visits: results.flatMap(({ visits }) => visits),
        lostShare: count('lost') / count('attempted'),
      }
    },
  }
}

export function backlog(tenant, items, ms) {
  const thousand = upTo(Math.min(items, 1_000)).map(() => ({ payload: { ms } }))
  return inFlight(2, Math.ceil(items / 1_000), () => tenant.enqueueMany(work, thousand))
}

/** How many workers these runs kept busy on average, between two times. */
export function meanWorkers(runs, [from, to]) {
  const busy = runs.map(({ start, end }) => Math.max(0, Math.min(end, to) - Math.max(start, from)))
  return busy.reduce((sum, time) => sum + time, 0) / (to - from)
}

/** Lets the fleet warm up, and then gives the times between which it was left to run. */
export async function observe(seconds) {
  await sleep(2_000)
  const from = now()
  await sleep(seconds * 1_000)
  return [from, now()]
}

export const waitsOf = (runs) =>
  runs.filter(({ sentAt }) => sentAt).map(({ start, sentAt }) => start - sentAt)
