// Speed and memory do not depend on how much else is stored.
import { defineJob } from '../../../dist/index.js'
import { start } from '../child.js'
import { openContestant } from '../contestants/open.js'
import { job } from '../contestants/quick.js'
import { countdown, inFlight, median, perSecond } from '../measure.js'
import { drain, enqueueForTenants, enqueueInBulk, pickup, sendSparsely } from '../workloads.js'

const CASES = {
  baseline: 'with nothing else stored',
  backlog: 'with 2,000,000 waiting',
  sleepers: 'beside 1,000,000 sleeping tenants',
  unvested: 'behind 1,000,000 unvested items',
}

/** Fills the store in this process, and measures it in fresh ones. */
export async function grown(place) {
  const { kind, items, runs } = place
  const queue = await openContestant(place)
  if (kind === 'backlog') await enqueueInBulk(queue, 10 * items)
  if (kind === 'sleepers') await enqueueForTenants(queue.quick, job, 5 * items, { delay: '1d' })
  if (kind === 'unvested') await enqueueInBulk(queue, 5 * items, { delay: '1d', priority: -1 })
  const results = []
  for (let run = 0; run < runs; run++) {
    await enqueueInBulk(queue, items)
    results.push(
      await start(import.meta.url, kind === 'backlog' ? drainPart : drainAndPickUp, place).result,
    )
  }
  return results
}

export async function drainAndPickUp(place) {
  const queue = await openContestant(place)
  const leaving = (await queue.remaining()) - place.items
  const heap = watchHeap()
  const { rate, consumer } = await drain(queue, place.items, { leaving })
  await consumer.stop()
  const { wait } = await pickup(queue, () => sendSparsely(queue))
  await queue.quick.close()
  return { rate, wait, heap: heap() }
}

/** Drains as many items as the baseline has, off the front of a far longer queue. */
export async function drainPart(place) {
  const queue = await openContestant(place)
  const ran = countdown(place.items)
  const heap = watchHeap()
  const rate = await perSecond(place.items, async () => {
    const consumer = await queue.consume(ran.tick)
    await ran.done
    await consumer.stop()
  })
  return { rate, heap: heap() }
}

export async function largePayloads(place) {
  const { quick } = await openContestant(place)
  await inFlight(2, 400, (n) =>
    quick.tenant(`tenant-${n % 10}`).enqueue(defineJob('noop'), 'x'.repeat(2 ** 20)),
  )
  return (await start(import.meta.url, drainLarge, place).result).heap
}

export async function drainLarge(place) {
  const heap = watchHeap()
  await drain(await openContestant(place), 400)
  return { heap: heap() }
}

/** The peak of the JavaScript heap in MB, garbage included. */
function watchHeap() {
  let peak = 0
  setInterval(() => {
    peak = Math.max(peak, process.memoryUsage().heapUsed)
  }, 20).unref()
  return () => peak / 1e6
}

export default async function run({ trial, repeat, stores, runs, scaled, report }) {
  const items = scaled(200_000)
  for (const subject of stores) {
    let baseline
    for (const [kind, where] of Object.entries(CASES)) {
      const results = await trial(grown, subject, { kind, items, runs })
      baseline ??= results
      const compare = (what, key, unit, target) => {
        const [values, base] = [results, baseline].map((each) => each.map((result) => result[key]))
        report({
          name: `${what} ${where}`,
          subject,
          unit,
          values,
          against: median(base),
          target: results === baseline ? undefined : target,
        })
      }
      compare('Drain', 'rate', 'items/s', { atLeast: 0.8 })
      if (kind !== 'backlog') compare('Pickup', 'wait', 'ms', { atMost: 1.2 })
      else
        report({
          name: `Peak heap ${where}`,
          subject,
          unit: 'MB',
          values: results.map(({ heap }) => heap),
          target: { atMost: 150 },
        })
    }
    const heaps = await repeat([subject], () => trial(largePayloads, subject, {}))
    report({
      name: 'Peak heap with 1 MiB payloads',
      subject,
      unit: 'MB',
      values: heaps[subject],
      target: { atMost: 150 },
    })
  }
}
