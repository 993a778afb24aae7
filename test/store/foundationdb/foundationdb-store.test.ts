import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import type { Transaction } from 'foundationdb'
import { describe, expect, onTestFinished, test } from 'vitest'
import {
  isFoundationDbDatabase,
  openFoundationDbStore,
} from '../../../src/store/foundationdb/foundationdb-store.js'
import { hasFoundationDb, scratchFolder } from '../../support/stores.js'
import { begin, bytes, commit, outcomeOf, read } from '../attempts.js'
import { setUpApp } from './app.js'

const KEY = bytes('key')
const VALUE = bytes('value')

/** A store whose only coordinator is a socket of the test's own that never answers. */
async function openSilentCluster() {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const clusterFile = join(scratchFolder(), 'fdb.cluster')
  writeFileSync(clusterFile, `silent:silent@127.0.0.1:${(server.address() as AddressInfo).port}\n`)
  const store = await openFoundationDbStore({ clusterFile })
  onTestFinished(async () => {
    await store.close()
    server.close()
  })
  return store
}

describe.runIf(hasFoundationDb)("a store on the app's Database", () => {
  test('ignores its prefix and encodings, and leaves it open', async () => {
    const { root, database, store, key } = await setUpApp()
    expect(isFoundationDbDatabase(database)).toBe(true)
    await commit(store, (tx) => tx.set(key, VALUE))
    await store.close()
    expect(await root.get(key)).toEqual(VALUE)
  })

  test('commits what is written through the native transaction', async () => {
    const { store, key } = await setUpApp()
    await commit(store, (tx) => (tx.native as Transaction).set(key, VALUE))
    expect(await read(store, key)).toBe('value')
  })

  test('recognises the errors of the native transaction', async () => {
    const { store, key } = await setUpApp()
    const tx = begin(store)
    const native = tx.native as Transaction
    tx.close()
    const error = await native.get(key).catch((error: unknown) => error)
    expect(store.recognise(error)).toMatchObject({ fault: 'unavailable', cause: { code: 1025 } })
  })
})

describe.runIf(hasFoundationDb)('when the cluster does not answer', () => {
  test('a read times out as unavailable, and a commit as an unknown result', async () => {
    const store = await openSilentCluster()
    const writer = begin(store, 200)
    writer.set(KEY, VALUE)
    const outcomes = [outcomeOf(begin(store, 200).get(KEY)), outcomeOf(writer.commit())]
    expect(await Promise.all(outcomes)).toEqual(['unavailable', 'unknown-result'])
  })

  test('closing ends the reads and watches that are waiting', async () => {
    const store = await openSilentCluster()
    const reading = outcomeOf(begin(store, 600_000).get(KEY))
    const watching = outcomeOf(store.watch(KEY, undefined, new AbortController().signal))
    await store.close()
    expect([await reading, await watching]).toEqual(['closed', 'succeeds'])
  })
})
