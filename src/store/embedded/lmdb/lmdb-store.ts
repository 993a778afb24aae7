// The embedded store's engine on disk. Reads use LMDB snapshots on the calling thread. `LmdbWriter`
// sends commits to a writing thread (lmdb-worker.ts), which takes LMDB's write lock, checks and
// applies the waiting commits with one sync, and touches a file to wake the watches of other
// processes (commit-signal.ts).

import { resolve } from 'node:path'
import { sleep, systemClock } from '../../../base/clock.js'
import { hasCode, QuickError } from '../../../base/errors.js'
import { systemRandom } from '../../../base/random.js'
import type { Store } from '../../store.js'
import type { Commit } from '../commit.js'
import { FORMAT, formatOf } from '../commit-log.js'
import { EmbeddedStore } from '../embedded-store.js'
import type { Engine } from '../engine.js'
import { LmdbEngine } from './lmdb-engine.js'
import { failure, prepareFolder, readHeaders } from './lmdb-folder.js'
import { LmdbTable } from './lmdb-table.js'

const OPEN_TRIES = 8
const UNDO_REWIND_TIMEOUT = 1_000
const EMPTY_COMMIT: Commit = {
  readVersion: 0,
  reads: [],
  declaredWrites: [],
  clears: [],
  mutations: [],
}

/**
 * By store identity. Opens of one store share an engine: one writing thread, its fsyncs and its
 * watches.
 */
const engines = new Map<string, { readonly engine: Promise<Engine>; users: number }>()

/** Opens the durable store in the folder `path`, which any number of processes may share. */
export async function openLmdbStore(path: string, options: { create: boolean }): Promise<Store> {
  const folder = resolve(path)
  for (let tries = 1; ; tries++) {
    try {
      return new EmbeddedStore(await shareEngine(folder, prepareFolder(folder, options.create)))
    } catch (cause) {
      const error = cause instanceof QuickError ? cause : failure('open', folder, cause)
      if (tries === OPEN_TRIES || !hasCode(error, 'STORE_FAILED')) throw error
      // Two races are worth a retry: the first process may be half way through writing the header,
      // and the last process to close destroys LMDB's mutexes while another is opening.
      await sleep(systemClock, systemRandom() * 2 ** tries)
    }
  }
}

async function shareEngine(path: string, identity: string): Promise<Engine> {
  const shared = engines.get(identity) ?? { engine: openEngine(path, identity), users: 0 }
  engines.set(identity, shared)
  shared.users++
  const leave = (): boolean => --shared.users === 0 && engines.delete(identity)
  try {
    const engine = await shared.engine
    return {
      clock: engine.clock,
      watches: engine.watches,
      snapshot: () => engine.snapshot(),
      commit: (commit, timeout) => engine.commit(commit, timeout),
      close: () => (leave() ? engine.close() : undefined),
    }
  } catch (error) {
    leave()
    throw error
  }
}

async function openEngine(path: string, identity: string): Promise<Engine> {
  // Import first, to keep the time between the two `readHeaders` calls short.
  await import('lmdb')
  const headers = readHeaders(path)
  const table = await LmdbTable.open(path)
  try {
    const mayHaveRewound = headers.some(Boolean) && !readHeaders(path).equals(headers)
    checkFormat(path, table)
    const engine = new LmdbEngine(path, identity, table)
    // Readers miss the latest commits until a write undoes the rewind (see lmdb-rewind.ts). If this
    // empty commit fails, the next commit will undo it.
    if (mayHaveRewound) await engine.commit(EMPTY_COMMIT, UNDO_REWIND_TIMEOUT).catch(() => {})
    return engine
  } catch (error) {
    await table.close()
    throw error
  }
}

function checkFormat(path: string, table: LmdbTable): void {
  // Check `isEmpty` before the format: another process may make the first commit in between.
  if (table.isEmpty) return
  const { reader, done } = table.read()
  const format = formatOf(reader)
  done()
  if (format === FORMAT) return
  throw new QuickError(
    'UNSUPPORTED_FORMAT',
    format === undefined
      ? `${path} holds an LMDB database that is not an embedded store`
      : `The embedded store at ${path} has format ${format}, and this release reads only ${FORMAT}`,
  )
}
