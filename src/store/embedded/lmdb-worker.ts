// The writing thread. It runs none of the app's code, so nothing that the app does can keep it
// holding LMDB's write lock, and its waits for the lock and the disk hold up nothing else.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads'
import { CommitSignal } from './commit-signal.js'
import { Committer } from './committer.js'
import { unlessExiting } from './exit-latch.js'
import { type Batch, claim, type Reply, unpackCommits, type WorkerSetup } from './lmdb-batch.js'
import { identify } from './lmdb-folder.js'
import { LmdbTable } from './lmdb-table.js'

/** Bounds how long other processes wait for the lock. */
const GROUP_BYTES = 4_000_000
const SNAPSHOT_CHECK_EVERY = 1_000

const port = parentPort as MessagePort
const { path, identity, latch } = workerData as WorkerSetup

// LMDB would open whatever is there now, and take commits that the other thread could never read.
if (identify(path) !== identity) throw new Error('its files were replaced while it was open')
const lmdb = await LmdbTable.open(path)
const committer = new Committer()
const signal = new CommitSignal(path)
let checkedSnapshotsAt = performance.now()

port.on('message', (first: Batch | 'close') => {
  const group: Batch[] = []
  let bytes = 0
  let next: Batch | 'close' | undefined = first
  // Whatever arrived during the last fsync shares the next one.
  while (typeof next === 'object') {
    group.push(next)
    bytes += next.packed.length
    next = bytes < GROUP_BYTES ? receiveMessageOnPort(port)?.message : undefined
  }
  if (group.length > 0) unlessExiting(latch, () => answer(group))
  if (next === 'close') void close()
})

async function close(): Promise<void> {
  signal.close()
  await lmdb.close()
  port.close()
}

function answer(group: readonly Batch[]): void {
  try {
    port.postMessage(write(group))
    signal.send()
  } catch (error) {
    const { message, code } = error as { message: string; code?: number }
    port.postMessage(group.map((): Reply => ({ error: { message, code } })))
  }
}

function write(group: readonly Batch[]): Reply[] {
  if (performance.now() - checkedSnapshotsAt > SNAPSHOT_CHECK_EVERY) {
    checkedSnapshotsAt = performance.now()
    lmdb.releaseAbandonedSnapshots()
  }
  const unpacked = group.map(({ packed, claims }) => ({ commits: unpackCommits(packed), claims }))
  return lmdb.write((table) => {
    const claimed = unpacked.map(({ commits, claims }) =>
      commits.map((commit, place) => (claim(claims, place) ? commit : null)),
    )
    const commits = claimed.flat().filter((commit) => commit !== null)
    const verdicts = committer.commit(table, commits, Date.now()).values()
    return claimed.map((batch) => ({
      verdicts: batch.map((commit) => (commit && verdicts.next().value) ?? null),
    }))
  })
}
