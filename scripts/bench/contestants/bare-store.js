// The ceilings: a store doing only the reads and writes that the work needs, with no queue on top.
import { openStore } from '../../../dist/client/open-store.js'
import { countdown, expectEqual, inFlight, perSecond, upTo } from '../measure.js'

const VALUE = Buffer.alloc(130, 1)
const BATCH = 128

const keyOf = (...parts) =>
  Buffer.from(['bare', ...parts.map((part) => String(part).padStart(8, '0'))].join('/'))
const under = (prefix) => ({ begin: prefix, end: Buffer.concat([prefix, Buffer.of(0xff)]) })

/** Resolves to a function that commits a body, and retries it as needed. */
export async function openBare(url) {
  const store = await openStore(url, 'url', { create: true })
  return async (body) => {
    for (;;) {
      const tx = store.begin({ timeout: 10_000 })
      try {
        const result = await body(tx)
        await tx.commit()
        return result
      } catch (error) {
        if (!['conflict', 'too-old', 'unavailable'].includes(error.fault)) throw error
      } finally {
        tx.close()
      }
    }
  }
}

function fill(commit, items, lanesOf) {
  return inFlight(1, items / 1_000, (call) =>
    commit((tx) => {
      for (const n of upTo(1_000))
        tx.set(keyOf(lanesOf(call * 1_000 + n), 'item', call * 1_000 + n), VALUE)
    }),
  )
}

/** Takes up to `limit` items into a lease record in one commit, and clears that in another. */
async function leaseAndComplete(commit, lane, limit) {
  const lease = keyOf(lane, 'lease')
  const taken = await commit(async (tx) => {
    const { rows } = await tx.getRange(under(keyOf(lane, 'item')), { limit })
    if (rows.length === 0) return 0
    tx.clearRange({ begin: rows[0][0], end: under(rows.at(-1)[0]).end })
    tx.set(lease, Buffer.concat(rows.flat()))
    return rows.length
  })
  await commit(async (tx) => (await tx.get(lease)) && tx.clear(lease))
  return taken
}

export async function bareBulk({ url, items }) {
  const commit = await openBare(url)
  const enqueueMany = await perSecond(items, () => fill(commit, items, (n) => n % 4))
  let drained = 0
  const drain = await perSecond(items, () =>
    inFlight(4, 4, async (lane) => {
      for (let taken = BATCH; taken > 0; drained += taken)
        taken = await leaseAndComplete(commit, lane, BATCH)
    }),
  )
  expectEqual('Items drained', drained, items)
  return { enqueueMany, drain }
}

export async function bareLoneItems({ url, tenants }) {
  const commit = await openBare(url)
  await fill(commit, tenants, (n) => n)
  const drained = countdown(tenants)
  const rate = await perSecond(tenants, () =>
    inFlight(
      128,
      tenants,
      async (lane) => (await leaseAndComplete(commit, lane, 1)) && drained.tick(),
    ),
  )
  expectEqual('Items drained', drained.calls, tenants)
  return rate
}
