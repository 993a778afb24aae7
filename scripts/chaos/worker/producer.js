import { randomInt } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { JOBS, TENANTS } from '../jobs.js'

const CALLS_IN_FLIGHT = 4
/** A transactional item costs a commit of its own, so there are fewer of them. */
const LARGEST_BATCH = { plain: 200, transactional: 20 }
/** Large enough to be stored in chunks. */
const BULK = 'x'.repeat(20_000)

const oneIn = (odds) => randomInt(odds) === 0

/** Enqueues at `orders.rate`, and records each call before it is made and once it is answered. */
export async function produce({ quick, orders, record, signal, recordError }) {
  let calls = 0
  let dueAt = Date.now()

  async function call() {
    const batch = `${orders.name}.${++calls}`
    const type = oneIn(3) ? 'transactional' : 'plain'
    const size = oneIn(4) ? 1 : randomInt(1, LARGEST_BATCH[type] + 1)
    // Time lost to a fault is not made up in a burst.
    const startAt = Math.max(dueAt, Date.now())
    dueAt = startAt + (1_000 * size) / orders.rate
    await setTimeout(startAt - Date.now())

    record('trying', batch, type, size)
    try {
      await enqueue(quick.tenant(TENANTS[randomInt(TENANTS.length)]), JOBS[type], batch, size)
      record('settled', batch, 'acknowledged')
    } catch (error) {
      recordError(error)
      // Every other error is a promise that nothing was written.
      if (error.code !== 'COMMIT_UNKNOWN') record('settled', batch, 'refused')
    }
  }

  process.send('ready')
  await Promise.all(
    Array.from({ length: CALLS_IN_FLIGHT }, async () => {
      while (!signal.aborted) await call()
    }),
  )
}

/** Varies the call, so that faults meet each way in which an item can be stored. */
function enqueue(tenant, job, batch, size) {
  const [hasIds, isDelayed, isUrgent, isBulky] = [10, 10, 10, 50].map(oneIn)
  const entries = Array.from({ length: size }, (_, index) => ({
    payload: isBulky && index === 0 ? { batch, index, bulk: BULK } : { batch, index },
    id: hasIds ? `${batch}/${index}` : undefined,
    delay: isDelayed ? 500 : undefined,
    priority: isUrgent ? -1 : undefined,
  }))
  if (oneIn(2)) return tenant.transact((tx) => tx.enqueueMany(job, entries))
  if (size > 1) return tenant.enqueueMany(job, entries)
  const [{ payload, ...options }] = entries
  return tenant.enqueue(job, payload, options)
}
