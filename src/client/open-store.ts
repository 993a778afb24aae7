import { fileURLToPath } from 'node:url'
import { invalid } from '../base/checks.js'
import { openLmdbStore } from '../store/embedded/lmdb/lmdb-store.js'
import { openMemoryStore } from '../store/embedded/memory-store.js'
import {
  isFoundationDbDatabase,
  openFoundationDbStore,
} from '../store/foundationdb/foundationdb-store.js'
import type { Store } from '../store/store.js'

/** A `Database` of the `foundationdb` package, whose types are optional and so not named here. */
export interface FoundationDbDatabase {
  doTn(...args: never[]): unknown
}

/** `'file:FOLDER'`, `'fdb:CLUSTER_FILE'`, `'fdb:'`, `'memory:'`, or a database that the app opened. */
export type StoreSource = string | FoundationDbDatabase

export async function openStore(
  source: unknown,
  name: string,
  options: { readonly create: boolean },
): Promise<Store> {
  if (isFoundationDbDatabase(source)) return openFoundationDbStore({ database: source })
  const [, scheme, rest = ''] =
    (typeof source === 'string' && /^(file|fdb|memory):(.*)$/s.exec(source)) || []
  const path = pathOf(rest)
  if (scheme === 'memory' && path === '') return openMemoryStore()
  if (scheme === 'file' && path) return openLmdbStore(path, options)
  if (scheme === 'fdb' && path !== undefined)
    return openFoundationDbStore({ clusterFile: path || undefined })
  throw invalid(
    name,
    "'file:FOLDER', 'fdb:CLUSTER_FILE', 'fdb:', 'memory:' or a foundationdb Database",
    source,
  )
}

/**
 * The path in what follows a URL's scheme: a plain path, or `///path` as in a file URL. Undefined
 * for any other text that starts with `//`.
 */
function pathOf(rest: string): string | undefined {
  if (!rest.startsWith('//')) return rest
  try {
    return rest.startsWith('///') ? fileURLToPath(`file:${rest}`) : undefined
  } catch {
    return undefined
  }
}
