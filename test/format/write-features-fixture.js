// Writes two clusters and an external store as a crashed process would leave them, with the records
// of every feature, and an exported tenant:
//
//   npm run build && node test/format/write-features-fixture.js test/format/v1/features
//
// A released format's fixture stands for the data that users have. Never write it again.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { defineJob, fanOut, PermanentError, snooze, waitFor } from '../../dist/index.js'
import { openMemoryStore } from '../../dist/store/embedded/memory-store.js'
import { MemoryExternalDatabase } from '../support/memory-external-store.js'
import { formatDump } from './dump.js'
import { connectTo, dump, NOW, until, withStack } from './fixture-connection.js'

const [target] = process.argv.slice(2)
if (target === undefined) throw new Error('Name the folder to write the fixture to')

const text = defineJob('text')
const kept = defineJob('kept', { keep: '1h' })
const node = (payload, more) => ({ job: text, payload, ...more })

const [east, west] = [openMemoryStore(), openMemoryStore()]
const quick = await connectTo({ east, west })
const [acme, flows, scheduled] = ['acme', 'flows', 'scheduled'].map((name) => quick.tenant(name))
const database = new MemoryExternalDatabase({ name: 'orders', leasesItems: false })
const external = quick.external(database.connect()).tenant('acme')

await acme.enqueue(text, 'unique', { unique: 'u', delay: '1m' })
await acme.enqueue(text, 'hangs first', { orderKey: 'o', id: 'first' })
await acme.enqueue(text, 'second', { orderKey: 'o' })
await acme.enqueue(text, 'expires', { delay: '1h', expiresIn: '1m' })
await acme.enqueue(text, 'has expired', { expiresAt: new Date(NOW) })
await acme.enqueue(text, 'snoozes', { id: 'snoozed' })
await acme.enqueue(text, 'waits', { id: 'waiting' })
await acme.enqueue(kept, 'returns', { id: 'kept' })
await acme.signal('early', 7)
await quick.local('west').enqueue(text, 'local', { delay: '1m' })
await external.enqueue(text, 'returns outside')
await external.enqueue(text, 'later outside', { delay: '1m' })

const wide = Object.fromEntries(
  Array.from({ length: 65 }, (_, n) => [n, node('dependant', { after: ['root'] })]),
)
await flows.enqueueFlow({ root: node('root', { delay: '1m' }), ...wide })
await flows.enqueueFlow({
  a: node('returns', { id: 'a' }),
  b: node('dies', { id: 'b' }),
  c: node('joins', { after: ['a', 'b'] }),
})
await flows.enqueueFlow({
  a: node('fans out', { id: 'fan' }),
  b: node('after the fan-out', { after: ['a'] }),
})
await flows.enqueueFlow({
  a: node('cancelled', { id: 'cancelled', delay: '1h' }),
  b: node('never', { after: ['a'] }),
})

await scheduled.schedules.declare('nightly', text, 'nightly', {
  cron: '30 2 * * *',
  timeZone: 'Europe/Paris',
  overlap: 'skip',
})
await scheduled.schedules.declare('twice', text, 'twice', {
  every: '1m',
  startAt: new Date(NOW + 60_000),
  maxRuns: 2,
})
await scheduled.pause()
await scheduled.schedules.backfill('nightly', {
  from: new Date(NOW - 86_400_000),
  to: new Date(NOW),
})

const moved = quick.tenant('moved')
await moved.enqueue(text, 'moved', { delay: '1m' })
await moved.transact((tx) => tx.data.set(['name'], 'moved'))
await moved.moveTo('west')
const exported = await buffer(moved.export())

const stuck = quick.tenant('stuck')
await stuck.configure({ rateLimit: { max: 1, per: '1m' } })
await stuck.enqueueMany(text, [{ payload: 'within the rate' }, { payload: 'stuck' }])

await quick.consume({ handlers: [text.handler(actOut), kept.handler(actOut)] })
await until(
  async () =>
    (await acme.item('first')).progress &&
    (await flows.stats()).dead === 1 &&
    !(await flows.item('fan')),
)
await until(async () => (await external.stats()).total === 1)
await external.enqueue(text, 'hangs outside')
await until(async () => (await quick.consumers())[0].busiest[0]?.running === 2)

// From here on the consumer's commits never arrive, nor does any of the mover's in the west.
const [eastCluster, westCluster] = quick.connection.clusters.opened
for (const store of [east, west]) store.watch = () => new Promise(() => {})
const quiet = await connectTo({ east, west: frozen(west) })
void quiet.tenant('stuck').moveTo('west')
await until(async () => (await stuck.stats()).transfer)
eastCluster.topLevel.notifyLocally = () => {}
await quiet.tenant('flows').cancel('cancelled')
const rows = await Promise.all([eastCluster, westCluster].map(dump))

mkdirSync(target, { recursive: true })
writeFileSync(join(target, 'east.txt'), formatDump(rows[0]))
writeFileSync(join(target, 'west.txt'), formatDump(rows[1]))
writeFileSync(join(target, 'moved.quick'), exported)
const inHex = (_, value) =>
  value?.type === 'Buffer' ? { hex: Buffer.from(value.data).toString('hex') } : value
writeFileSync(
  join(target, 'external.json'),
  `${JSON.stringify(database.itemsOf('acme'), inHex, 2)}\n`,
)
process.exit()

function actOut(payload, { progress }) {
  if (payload === 'dies') throw withStack(new PermanentError('no'))
  if (payload === 'snoozes') return snooze('1m', { state: 1 })
  if (payload === 'waits') return waitFor('late', { state: 2 })
  if (payload === 'fans out')
    return fanOut([node('child', { delay: '1m' })], { afterAll: node('last') })
  if (!payload.startsWith('hangs')) return 42
  progress({ done: 1 })
  return new Promise(() => {})
}

/** The store, but that no write to it is ever answered. */
function frozen(store) {
  const begin = (options) =>
    Object.assign(store.begin(options), { commit: () => new Promise(() => {}) })
  return new Proxy(store, {
    get: (_, name) => (name === 'begin' ? begin : (store[name]?.bind?.(store) ?? store[name])),
  })
}
