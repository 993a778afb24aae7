import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { onTestFinished } from 'vitest'
import { openLmdbStore } from '../../src/store/embedded/lmdb/lmdb-store.js'
import type { Row, Store } from '../../src/store/store.js'
import { commit } from '../store/attempts.js'
import { openScratchStore, type StoreKind, scratchFolder } from '../support/stores.js'
import { parseDump } from './dump.js'

export const NAMESPACE = 'fixture'
export const WRITTEN_AT = Date.UTC(2025, 0, 1)

export const readFixture = (path: string) => readFileSync(new URL(`./v1/${path}`, import.meta.url))
export const ROWS: readonly Row[] = parseDump(readFixture('rows.txt').toString())

export const BACKLOG_ROWS: readonly Row[] = parseDump(readFixture('backlog.txt').toString())

export const LEASE_ROWS: readonly Row[] = parseDump(
  readFileSync(new URL('./v2/leases.txt', import.meta.url)).toString(),
)

/** By cluster. */
export const FEATURE_ROWS: Record<string, Row[]> = Object.fromEntries(
  ['east', 'west'].map((name) => [name, parseDump(readFixture(`features/${name}.txt`).toString())]),
)

/** Spelt out, since the library's own idea of it is among the things under test. */
const prefixOf = (namespace: string) => Buffer.from(`\x02quick\x00\x02${namespace}\x00`)

export interface Loaded {
  store: Store
  namespace: string
}

/** Copies the rows into a scratch namespace. */
export async function loadRows(kind: StoreKind, rows = ROWS): Promise<Loaded> {
  const { store, space } = await openScratchStore(kind)
  const namespace = space.prefix.toString().match(/test-[\w-]+/)?.[0] as string
  const moved = (key: Buffer) =>
    Buffer.concat([prefixOf(namespace), key.subarray(prefixOf(NAMESPACE).length)])
  await commit(store, (tx) => {
    for (const [key, value] of rows) tx.set(moved(key), value)
  })
  return { store, namespace }
}

/** Opens a copy of the embedded store's folder, which holds the same rows. */
export async function openFolder(): Promise<Loaded> {
  const folder = scratchFolder()
  writeFileSync(join(folder, 'data.mdb'), gunzipSync(readFixture('embedded/data.mdb.gz')))
  const store = await openLmdbStore(folder, { create: false })
  onTestFinished(() => store.close())
  return { store, namespace: NAMESPACE }
}
