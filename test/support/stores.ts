import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { openLmdbStore } from '../../src/store/embedded/lmdb/lmdb-store.js'
import { openMemoryStore } from '../../src/store/embedded/memory-store.js'
import { openFoundationDbStore } from '../../src/store/foundationdb/foundationdb-store.js'
import { Subspace } from '../../src/store/keys.js'
import type { Store } from '../../src/store/store.js'

export type StoreKind = 'memory' | 'embedded' | 'foundationdb'

/** Set, along with FDB_CLUSTER_FILE, by `npm run test:fdb`. */
export const hasFoundationDb: boolean = process.env.QUICK_TEST_FDB === '1'

/** `npm test` has the other stores. */
export const storeKinds: readonly StoreKind[] = hasFoundationDb
  ? ['foundationdb']
  : ['memory', 'embedded']

/**
 * A place for one test's data, emptied when the test finishes. Vitest runs clean-ups in reverse,
 * so whatever is opened there afterwards is closed first.
 */
export function scratchLocation(kind: StoreKind): { url: string; namespace: string } {
  const namespace = `test-${randomUUID()}`
  if (kind === 'memory') return { url: 'memory:', namespace }
  if (kind === 'embedded') return { url: `file:${scratchFolder()}`, namespace }
  onTestFinished(() => clearOnFoundationDb(spaceOf(namespace)))
  return { url: `fdb:${clusterFile()}`, namespace }
}

/** A store, and the only keys in it that the test may touch. */
export async function openScratchStore(
  kind: StoreKind,
): Promise<{ store: Store; space: Subspace }> {
  const { url, namespace } = scratchLocation(kind)
  const store = await open(kind, url.slice(url.indexOf(':') + 1))
  onTestFinished(() => store.close())
  return { store, space: spaceOf(namespace) }
}

/** An empty folder, removed when the test finishes. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'quick-test-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

export function clusterFile(): string {
  const file = process.env.FDB_CLUSTER_FILE
  // Never FoundationDB's default cluster, which nobody has offered to the tests.
  if (!hasFoundationDb || !file) throw new Error('This test must be run by `npm run test:fdb`')
  return file
}

async function open(kind: StoreKind, path: string): Promise<Store> {
  if (kind === 'memory') return openMemoryStore()
  if (kind === 'embedded') return openLmdbStore(path, { create: true })
  return openFoundationDbStore({ clusterFile: path })
}

function spaceOf(namespace: string): Subspace {
  return new Subspace().at('quick', namespace)
}

async function clearOnFoundationDb(space: Subspace): Promise<void> {
  const store = await openFoundationDbStore({ clusterFile: clusterFile() })
  try {
    const attempt = store.begin({ timeout: 30_000 })
    attempt.clearRange(space.range())
    await attempt.commit()
  } finally {
    await store.close()
  }
}
