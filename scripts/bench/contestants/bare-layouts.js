// The ceiling for tenants of one item: only the reads and writes that each layout of keys needs.
// A layout gives three steps for one tenant. Many tenants share each step's commit. There is no
// scanner, and no collection of pointers.
import { expectEqual, inFlight, now, upTo } from '../measure.js'
import { ownersOf } from '../tenants/items.js'
import { openBare } from './bare-store.js'

export const COMMIT_SIZES = [64, 256, 1_024]
const COMMITS_IN_FLIGHT = 4
const SHARDS = 16

const ITEM = Buffer.alloc(130, 1)
const RECORD = Buffer.alloc(24, 2)
const LEASE = Buffer.concat([RECORD, ITEM])
const EMPTY = Buffer.alloc(0)
/** Counts are five 64-bit digits of one integer. These move an item from none to waiting to leased. */
const [ENQUEUED, LEASED, COMPLETED, NO_COUNTS] = [1n, 2n ** 64n - 1n, -(2n ** 64n), 0n].map(
  (change) =>
    Buffer.from(BigInt.asUintN(320, change).toString(16).padStart(80, '0'), 'hex').reverse(),
)

/** Keys of about the real lengths, in the real order. `n` is the tenant's place among the arrivals. */
function keysOf(tenant, n) {
  const key = (text) => Buffer.from(`/quick/default/${text}`, 'latin1')
  const own = (part) => key(`2/${tenant}/${part}`)
  const place = String(n).padStart(7, '0')
  const turn = (time) => key(`3/2/${n % SHARDS}/noop/${time}${place}/${tenant}`)
  return {
    head: () => ({ begin: own('0'), end: own('2') }),
    zone: () => ({ begin: own('0'), end: own('3') }),
    state: () => own('1'),
    counts: () => own('2/0/noop'),
    item: () => own(`2/1/noop/0/${place}/connection-id${place}`),
    lease: () => own(`2/3/noop/connection-id${place}`),
    leaseItems: () => own(`2/4/noop/connection-id${place}`),
    index: () => key(`3/0/${tenant}`),
    pointer: () => key(`3/1/${tenant}`),
    turn: () => turn(0),
    laterTurn: () => turn(1),
    note: () => key(`3/3/${n % SHARDS}/${tenant}`),
    ledger: () => key(`3/6/${place}`),
  }
}

const read = (tx, range) => tx.getRange(range, { limit: 16 })

function expectFound(what, isFound) {
  if (!isFound) throw new Error(`A bare store has lost ${what}`)
}

function addItem(tx, keys) {
  tx.set(keys.item(), ITEM)
  tx.add(keys.counts(), ENQUEUED)
}

async function enqueueWithNewPointer(tx, keys) {
  await Promise.all([tx.get(keys.index()), read(tx, keys.head())])
  addItem(tx, keys)
  tx.set(keys.index(), RECORD)
  tx.set(keys.pointer(), RECORD)
  tx.set(keys.turn(), EMPTY)
}

/** Reads the zone, and moves its item into a lease. */
async function takeItem(tx, keys, lease) {
  const item = keys.item()
  const { rows } = await read(tx, keys.zone())
  expectFound('an item', rows.at(-1)?.[0].equals(item))
  tx.clear(item)
  tx.add(keys.counts(), LEASED)
  tx.set(keys.lease(), lease)
}

const readPointerAndTakeItem = (tx, keys, lease) =>
  Promise.all([tx.get(keys.pointer()), tx.get(keys.note()), takeItem(tx, keys, lease)])

function movePointer(tx, keys) {
  tx.set(keys.pointer(), RECORD)
  tx.clear(keys.turn())
  tx.set(keys.laterTurn(), EMPTY)
}

async function completeWithOneRead(tx, keys) {
  const lease = keys.lease()
  const { rows } = await read(tx, keys.zone())
  expectFound('a lease', rows.at(-1)?.[0].equals(lease))
  tx.clear(lease)
  tx.add(keys.counts(), COMPLETED)
}

/** With `hasLedger`, each visiting commit writes one record for its leases, which is cleared at their end. */
export const LAYOUTS = {
  'format 1': {
    enqueue: enqueueWithNewPointer,
    async visit(tx, keys) {
      await readPointerAndTakeItem(tx, keys, RECORD)
      tx.set(keys.leaseItems(), ITEM)
      movePointer(tx, keys)
    },
    async complete(tx, keys) {
      const [lease] = await Promise.all([tx.get(keys.lease()), read(tx, keys.head())])
      expectFound('a lease', lease)
      tx.clear(keys.lease())
      tx.clear(keys.leaseItems())
      tx.add(keys.counts(), COMPLETED)
      tx.compareAndClear(keys.counts(), NO_COUNTS)
    },
  },
  'pointer in the tenant': {
    hasLedger: true,
    async enqueue(tx, keys) {
      await read(tx, keys.head())
      addItem(tx, keys)
      tx.set(keys.state(), RECORD)
      tx.set(keys.turn(), EMPTY)
    },
    async visit(tx, keys) {
      await takeItem(tx, keys, LEASE)
      tx.clear(keys.turn())
    },
    complete: completeWithOneRead,
  },
  'lean, new tenant': {
    hasLedger: true,
    enqueue: enqueueWithNewPointer,
    async visit(tx, keys) {
      await readPointerAndTakeItem(tx, keys, LEASE)
      movePointer(tx, keys)
    },
    complete: completeWithOneRead,
  },
  'lean, resting tenant': {
    hasLedger: true,
    prepare(tx, keys) {
      tx.set(keys.index(), RECORD)
      tx.set(keys.pointer(), RECORD)
      tx.set(keys.counts(), NO_COUNTS)
    },
    async enqueue(tx, keys) {
      await tx.get(keys.index())
      addItem(tx, keys)
      tx.set(keys.note(), RECORD)
    },
    async visit(tx, keys) {
      await readPointerAndTakeItem(tx, keys, LEASE)
      tx.compareAndClear(keys.note(), RECORD)
    },
    complete: completeWithOneRead,
  },
}

/** For the enqueue and for the drain: items a second, by the size of the commits. */
export async function bareLayout({ url, tenants, layout }) {
  const { prepare, enqueue, visit, complete, hasLedger } = LAYOUTS[layout]
  const commit = await openBare(url)
  const owners = ownersOf(tenants, 1)
  const forAll = (batch, step, once) =>
    commit(async (tx) => {
      await Promise.all(batch.map((keys) => step(tx, keys)))
      if (hasLedger) once?.(tx, batch[0].ledger())
    })

  if (prepare) await ratesBySize(owners, (batch) => forAll(batch, prepare))
  const enqueueRates = await ratesBySize(owners, (batch) => forAll(batch, enqueue))
  let drained = 0
  const drainRates = await ratesBySize(owners, async (batch) => {
    await forAll(batch, visit, (tx, ledger) => tx.set(ledger, Buffer.alloc(16 * batch.length)))
    await forAll(batch, complete, (tx, ledger) => tx.clear(ledger))
    drained += batch.length
  })
  expectEqual('Items drained', drained, tenants)
  return { enqueue: enqueueRates, drain: drainRates }
}

/**
 * One pass over the tenants measures every size of commit, each on two slices. The sizes go up and
 * then down again, so that the store's growing or shrinking favours none of them.
 */
async function ratesBySize(owners, runBatch) {
  const sizes = [...COMMIT_SIZES, ...COMMIT_SIZES.toReversed()]
  const totals = new Map(COMMIT_SIZES.map((size) => [size, { items: 0, ms: 0 }]))
  for (const [slice, size] of sizes.entries()) {
    const [from, to] = [slice, slice + 1].map((n) => Math.round((n * owners.length) / sizes.length))
    const start = now()
    await inFlight(COMMITS_IN_FLIGHT, Math.ceil((to - from) / size), (call) => {
      const first = from + call * size
      const numbers = upTo(Math.min(size, to - first)).map((n) => first + n)
      return runBatch(numbers.map((n) => keysOf(owners[n], n)))
    })
    totals.get(size).ms += now() - start
    totals.get(size).items += to - from
  }
  return Object.fromEntries(
    Array.from(totals, ([size, { items, ms }]) => [size, (items * 1_000) / ms]),
  )
}
