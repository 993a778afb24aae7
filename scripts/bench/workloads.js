// The steps that the trials are made of. Each takes a contestant, and checks that every job ran.
import {
  countdown,
  expectEqual,
  inFlight,
  median,
  now,
  PAYLOAD,
  perSecond,
  sleep,
  upTo,
} from './measure.js'

const PARETO_SHAPE = Math.log(5) / Math.log(4)
const THOUSAND = upTo(1_000).map(() => PAYLOAD)

export function enqueueInBulk(queue, items, options) {
  return perSecond(items, () =>
    inFlight(1, items / 1_000, (call) => queue.enqueueMany(THOUSAND, call, options)),
  )
}

/** Timed from the consumer's start until the store has every completion. */
export async function drain(queue, items, { leaving = 0 } = {}) {
  const ran = countdown(items)
  let consumer
  const rate = await perSecond(items, async () => {
    consumer = await queue.consume(ran.tick)
    await ran.done
    while ((await queue.remaining()) > leaving) await sleep(2)
  })
  expectEqual('Jobs run', ran.calls, items)
  return { rate, consumer }
}

const PICKUPS = 200
const WARM_UP = 50
export const PICKUP_CALLS = WARM_UP + PICKUPS

/** One job at a time, each after a pause long enough for the consumer to be idle again. */
export async function sendSparsely(queue) {
  for (const call of upTo(PICKUP_CALLS)) {
    await sleep(15 + Math.random() * 15)
    await queue.enqueue({ sentAt: now() }, call)
  }
}

/** The median time from calling enqueue, in `send`, to the start of the handler. */
export async function pickup(queue, send) {
  const waits = []
  const ran = countdown(PICKUP_CALLS)
  const consumer = await queue.consume(({ sentAt }) => {
    waits.push(now() - sentAt)
    ran.tick()
  })
  await Promise.all([send(), ran.done])
  return { wait: median(waits.slice(WARM_UP)), consumer }
}

/** Gives each of many tenants one item. */
export function enqueueForTenants(quick, job, tenants, options) {
  return inFlight(1_000, tenants, (n) => quick.tenant(`lone-${n}`).enqueue(job, PAYLOAD, options))
}

/** Picks a tenant, each as often as its weight says. */
export function tenantPicker(tenants, skew) {
  let sum = 0
  const bounds = upTo(tenants).map((n) => {
    sum += skew === 'pareto' ? ((n + 0.5) / tenants) ** (-1 / PARETO_SHAPE) : 1
    return sum
  })
  return () => {
    const drawn = Math.random() * sum
    let [low, high] = [0, tenants - 1]
    while (low < high) {
      const middle = (low + high) >> 1
      if (bounds[middle] < drawn) low = middle + 1
      else high = middle
    }
    return `tenant-${low}`
  }
}
