// The writing thread. It runs none of the app's code, so nothing that the app does can keep it
// holding LMDB's write lock, and its waits for the lock and the disk hold up nothing else.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads'
import type { Commit } from '../commit.js'
import { Committer } from '../committer.js'
import { CommitSignal } from './commit-signal.js'
import { unlessExiting } from './exit-latch.js'
import { identify } from './lmdb-folder.js'
import { LmdbTable } from './lmdb-table.js'
import {
  type Batch,
  claim,
  type Reply,
  unpackCommits,
  type WorkerSetup,
} from './worker-messages.js'

/** Bounds one group of batches, and so how long other processes wait for the write lock. */
const GROUP_BYTES = 4_000_000
const SNAPSHOT_CHECK_EVERY = 1_000

const port = parentPort as MessagePort
const { path, identity, latch } = workerData as WorkerSetup

// LMDB would open the new files, and accept commits that the reading thread could never see.
if (identify(path) !== identity) throw new Error('its files were replaced while it was open')
const lmdb = await LmdbTable.open(path)
const committer = new Committer()
const signal = new CommitSignal(path)
let checkedSnapshotsAt = performance.now()

port.on('message', (first: Batch | 'close') => {
  const group = new Group(first)
  if (group.batches.length > 0) unlessExiting(latch, () => answer(group))
  if (group.isLast) void close()
})

/** The batches that share one sync. */
class Group {
  readonly batches: { readonly commits: Commit[]; readonly claims: Int32Array }[] = []
  /** Whether the store is to be closed after this group. */
  isLast = false
  #bytes = 0

  constructor(first: Batch | 'close') {
    this.#add(first)
    this.gather()
  }

  /** Adds the batches that have arrived on the port, up to `GROUP_BYTES`. */
  gather(): void {
    while (!this.isLast && this.#bytes < GROUP_BYTES) {
      const next = receiveMessageOnPort(port)
      if (next === undefined) return
      this.#add(next.message)
    }
  }

  #add(message: Batch | 'close'): void {
    if (message === 'close') {
      this.isLast = true
      return
    }
    this.#bytes += message.packed.length
    this.batches.push({ commits: unpackCommits(message.packed), claims: message.claims })
  }
}

async function close(): Promise<void> {
  signal.close()
  await lmdb.close()
  port.close()
}

function answer(group: Group): void {
  try {
    port.postMessage(write(group))
    signal.send()
  } catch (error) {
    const { message, code } = error as { message: string; code?: number }
    port.postMessage(group.batches.map((): Reply => ({ error: { message, code } })))
  }
}

function write(group: Group): Reply[] {
  if (performance.now() - checkedSnapshotsAt > SNAPSHOT_CHECK_EVERY) {
    checkedSnapshotsAt = performance.now()
    lmdb.releaseAbandonedSnapshots()
  }
  return lmdb.write((table) => {
    // More batches may have arrived during the wait for the write lock, which can be long.
    group.gather()
    const claimed = group.batches.map(({ commits, claims }) =>
      commits.map((commit, place) => (claim(claims, place) ? commit : null)),
    )
    const commits = claimed.flat().filter((commit) => commit !== null)
    const verdicts = committer.commit(table, commits, Date.now()).values()
    return claimed.map((batch) => ({
      verdicts: batch.map((commit) => (commit && verdicts.next().value) ?? null),
    }))
  })
}
