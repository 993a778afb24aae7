import { createRequire } from 'node:module'
import { onTestFinished } from 'vitest'
import { openFoundationDbStore } from '../../../src/store/foundationdb/foundationdb-store.js'
import { clusterFile, openScratchStore } from '../../support/stores.js'

export type Binding = typeof import('foundationdb')

/** An app with a `Database` of its own, scoped and with encodings, and a store opened on that. */
export async function setUpApp() {
  const { space } = await openScratchStore('foundationdb')
  const fdb: Binding = createRequire(import.meta.url)('foundationdb')
  const root = fdb.open(clusterFile())
  const database = root.at(space.key('app'), fdb.encoders.tuple, fdb.encoders.json)
  const store = await openFoundationDbStore({ database })
  onTestFinished(async () => {
    await store.close()
    root.close()
  })
  return { fdb, root, database, store, space, key: space.key('key'), other: space.key('other') }
}
