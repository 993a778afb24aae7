// Trials that store a backlog and then drain it.
import { openContestant } from '../contestants/open.js'
import { inFlight, median, now, percentile, perSecond, sleep, upTo } from '../measure.js'
import { importRelease } from '../releases.js'
import { checklist, drainAll, expectEmpty, ownersOf, payloadOf, tenantName } from './items.js'

const WARM_UP_ITEMS = 5_000
const BUSY_TENANTS = 10
const ITEMS_A_CALL = 1_000
/** Milliseconds, long enough for the consumer to be idle again. */
const PICKUP_PAUSE = 25

/** What each variant of the busy tenants' drain changes: the job, an item, a tenant or the handler. */
const VARIANTS = {
  plain: {},
  id: { item: (n) => ({ id: `item-${n}` }) },
  unique: { item: (n) => ({ unique: `key-${n}` }) },
  expiry: { item: () => ({ expiresIn: '1h' }) },
  keep: { job: { keep: '1h' } },
  orderKey: { item: (n) => ({ orderKey: `key-${n % 100}` }) },
  concurrency: { tenant: { concurrency: 8 } },
  transactional: {
    handler: (job, tick) =>
      job.transactionalHandler(({ n }, tx) => {
        tx.data.set(['done', n], true)
        tick(n)
      }),
  },
}

const plainHandler = (job, tick) => job.handler(({ n }) => tick(n))

/** Each round has a namespace of its own, in which every tenant is new. */
async function inNamespace({ url, release }, namespace, round) {
  const { connect, defineJob } = await importRelease(release)
  const quick = await connect(url, { namespace })
  const result = await round(quick, defineJob)
  await quick.close()
  return result
}

export const enqueueEach = (quick, job, owners, lanes) =>
  inFlight(lanes, owners.length, (n) => quick.tenant(owners[n]).enqueue(job, payloadOf(n)))

/** Many tenants, whose items are enqueued one by one, 64 in flight. Medians over the rounds. */
export async function smallTenants({ tenants, itemsEach, rounds = 1, ...place }) {
  const round = (namespace, count) =>
    inNamespace(place, namespace, async (quick, defineJob) => {
      const job = defineJob('noop')
      const owners = ownersOf(count, itemsEach)
      const enqueue = await perSecond(owners.length, () => enqueueEach(quick, job, owners, 64))
      const drain = await drainAll(quick, owners.length, (tick) => plainHandler(job, tick))
      return { enqueue, drain }
    })
  await round('warm-up', Math.min(tenants, WARM_UP_ITEMS / itemsEach))
  const results = []
  for (const n of upTo(rounds)) results.push(await round(`round-${n}`, tenants))
  const middle = (key) => median(results.map((result) => result[key]))
  return { enqueue: middle('enqueue'), drain: middle('drain') }
}

export async function busyTenants({ items, variant, ...place }) {
  const { job: jobOptions, item, tenant: settings, handler = plainHandler } = VARIANTS[variant]
  const round = (namespace, count) =>
    inNamespace(place, namespace, async (quick, defineJob) => {
      const job = defineJob('noop', jobOptions)
      const tenants = upTo(BUSY_TENANTS).map((n) => quick.tenant(tenantName(n)))
      if (settings) await Promise.all(tenants.map((tenant) => tenant.configure(settings)))
      const size = Math.min(ITEMS_A_CALL, Math.ceil(count / BUSY_TENANTS))
      for (const [call, numbers] of inCalls(count, size).entries()) {
        const entries = numbers.map((n) => ({ payload: payloadOf(n), ...item?.(n) }))
        await tenants[call % BUSY_TENANTS].enqueueMany(job, entries)
      }
      return drainAll(quick, count, (tick) => handler(job, tick))
    })
  await round('warm-up', Math.min(items, WARM_UP_ITEMS))
  return { drain: await round('measured', items) }
}

/** A peer has no tenants, so it drains one queue. */
export async function peerQueue({ items, ...place }) {
  const queue = await openContestant(place)
  for (const numbers of inCalls(items, ITEMS_A_CALL))
    await queue.enqueueMany(numbers.map(payloadOf))
  await queue.settle?.()
  const { tick, done } = checklist(items)
  const drain = await perSecond(items, async () => {
    await queue.consume(({ n }) => tick(n))
    await done
    while ((await queue.remaining()) > 0) await sleep(2)
  })
  return { drain }
}

/** The consumer that has just drained the tenants gets one item at a time, for any of them. */
export function pickupAfterDrain({ tenants, seconds, ...place }) {
  return inNamespace(place, 'measured', async (quick, defineJob) => {
    const job = defineJob('noop')
    const owners = ownersOf(tenants, 1)
    await enqueueEach(quick, job, owners, 1_000)
    const backlog = checklist(tenants)
    let probes
    const waits = []
    const handler = job.handler(({ n, sentAt }) => {
      if (sentAt === undefined) return backlog.tick(n)
      waits.push(now() - sentAt)
      probes.tick(n)
    })
    const consumer = await quick.consume({ concurrency: 128, handlers: [handler] })
    await backlog.done
    const count = Math.ceil((seconds * 1_000) / PICKUP_PAUSE)
    probes = checklist(count)
    for (const n of upTo(count)) {
      await sleep(PICKUP_PAUSE * (0.75 + Math.random() / 2))
      await quick
        .tenant(owners[Math.floor(Math.random() * tenants)])
        .enqueue(job, { n, sentAt: now() })
    }
    await probes.done
    await consumer.stop()
    await expectEmpty(quick)
    return { p50: median(waits), p99: percentile(waits, 0.99) }
  })
}

/** The numbers below `count`, in runs of at most `size`. */
function inCalls(count, size) {
  const numbers = upTo(count)
  return upTo(Math.ceil(count / size)).map((call) => numbers.slice(call * size, (call + 1) * size))
}
