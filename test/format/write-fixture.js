// Writes a namespace as a crashed consumer would leave it, with every kind of key and record:
//
//   npm run build && node test/format/write-fixture.js test/format/v1
//
// A released format's fixture stands for the data that users have. Never write it again.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import os from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import protobuf from 'protobufjs'
import { systemRandom } from '../../dist/base/random.js'
import { encode, records } from '../../dist/base/records.js'
import { defineJob, PermanentError } from '../../dist/index.js'
import { CommitMarkers } from '../../dist/store/commit-markers.js'
import { openLmdbStore } from '../../dist/store/embedded/lmdb/lmdb-store.js'
import { openMemoryStore } from '../../dist/store/embedded/memory-store.js'
import { TenantKeys } from '../../dist/tenant/tenant-keys.js'
import { formatDump } from './dump.js'
import { connectTo, dump, NOW, until, withStack } from './fixture-connection.js'

const Order = new protobuf.Type('Order').add(new protobuf.Field('number', 1, 'uint32'))
const text = defineJob('text', { retry: { backoff: { initial: '30s', jitter: 0 } } })
const bytes = defineJob('bytes', { codec: 'bytes' })
const order = defineJob('order', { codec: Order })

const [target] = process.argv.slice(2)
if (target === undefined) throw new Error('Name the folder to write the fixture to')
const folder = mkdtempSync(join(os.tmpdir(), 'quick-fixture-'))
const rows = await afterTheCrash(await openLmdbStore(folder, { create: true }), await untilACrash())
mkdirSync(join(target, 'embedded'), { recursive: true })
writeFileSync(join(target, 'rows.txt'), formatDump(rows))
writeFileSync(join(target, 'embedded/data.mdb.gz'), gzipSync(readFileSync(`${folder}/data.mdb`)))
rmSync(folder, { recursive: true })

/** The rows of a store at a moment when a consumer is at work in it. */
async function untilACrash() {
  const { quick, dump } = await open(openMemoryStore())
  const [acme, limited, paused] = ['acme', 'limited', 'paused'].map((name) => quick.tenant(name))
  await quick.configure({ defaults: { maxBacklog: 1_000 }, types: { order: { concurrency: 8 } } })
  await acme.configure({ weight: 2, maxBacklog: 500, types: { bytes: { concurrency: 3 } } })
  await limited.configure({ rateLimit: { max: 2, per: '1m', burst: 1 } })
  await paused.pause()

  await acme.enqueue(text, 'completes', { id: 'remembered', dedupeFor: '5m' })
  await acme.enqueue(text, 'dies', { id: 'dead' })
  await acme.enqueue(text, 'fails', { id: 'failed' })
  await acme.enqueue(text, 'hangs', { id: 'leased' })
  await acme.enqueue(text, 'hangs without an id')
  await acme.enqueue(text, 'delayed', { id: 'delayed', delay: '1m', priority: -3 })
  await acme.enqueue(text, 'chunk'.repeat(1_700), { delay: '1m' })
  await acme.enqueue(bytes, Buffer.of(0, 1, 0xff))
  await acme.enqueue(order, { number: 7 })
  await limited.enqueueMany(text, [{ payload: 'within the rate' }, { payload: 'over the rate' }])
  await paused.enqueue(text, 'paused')
  await acme.transact((tx) => tx.data.set(['stock', 7], { widgets: 3 }))
  await acme.queue('inbox').enqueue('taken', { id: 'first' })
  await acme.queue('inbox').enqueue('waiting', { id: 'second' })
  await acme.queue('inbox').obtainLease('first', '30s')

  await quick.consume({ handlers: [text.handler(actOut)] })
  const isSettled = async () =>
    (await acme.item('failed')).state === 'delayed' &&
    (await acme.item('remembered')) === undefined &&
    (await acme.stats()).dead === 1 &&
    (await limited.stats()).total === 1
  await until(isSettled)
  const rows = await dump()
  await quick.close({ timeout: 0 })
  return rows
}

async function actOut(payload) {
  if (payload === 'dies') throw withStack(new PermanentError('no such order'))
  if (payload === 'fails') throw withStack(new RangeError('try later'))
  if (payload.startsWith('hangs')) await new Promise(() => {})
}

/** Adds what a running consumer would have cleared, and what an embedded store never writes. */
async function afterTheCrash(store, rows) {
  const { quick, cluster, dump } = await open(store, rows)
  const { db, keys } = cluster
  await quick.tenant('acme').enqueue(text, 'behind a wake note')
  await db.write(async (tx) => {
    tx.set(Buffer.concat([quick.tenant('acme').prefix, Buffer.from('own')]), Buffer.from('raw'))
    tx.set(
      new TenantKeys(keys.tenants, 'moved').fence,
      encode(records.Fence, { peer: { id: 'west-id', name: 'west' } }),
    )
    new CommitMarkers(keys.commits, systemRandom).write(tx, NOW)
  })
  return dump().finally(() => quick.close())
}

async function open(store, rows = []) {
  const tx = store.begin({ timeout: 10_000 })
  for (const [key, value] of rows) tx.set(key, value)
  await tx.commit()
  const quick = await connectTo({ default: store })
  const cluster = quick.connection.clusters.sole
  return { quick, cluster, dump: () => dump(cluster) }
}
