// Catches a process in the middle of a commit to the embedded store. LMDB's write lock is a robust
// mutex in the lock file, and on Linux such a mutex starts with the id of the thread that holds it.
import { closeSync, existsSync, openSync, readFileSync, readSync } from 'node:fs'
import { join } from 'node:path'

const WRITE_MUTEX_AT = 64
const THREAD_ID_BITS = 0x3fff_ffff
const PATIENCE = 3_000

/**
 * Stops the process with SIGSTOP while it holds the write lock, or returns false and leaves it
 * running. The caller must not have the store open: closing the file would drop its locks on it.
 */
export async function stopInMidCommit(stage, folder, child) {
  const file = openSync(join(folder, 'lock.mdb'), 'r')
  const word = Buffer.alloc(4)
  const holder = () => {
    readSync(file, word, 0, word.length, WRITE_MUTEX_AT)
    return `/proc/${child.pid}/task/${word.readUInt32LE() & THREAD_ID_BITS}/status`
  }
  try {
    for (const deadline = Date.now() + PATIENCE; Date.now() < deadline; await stage.sleep(1)) {
      const thread = holder()
      if (!existsSync(thread)) continue
      child.kill('SIGSTOP')
      // The signal takes a moment, in which the commit may end.
      while (!/^State:\s+T/m.test(readFileSync(thread, 'utf8'))) await stage.sleep(1)
      if (holder() === thread) return true
      child.kill('SIGCONT')
    }
    return false
  } finally {
    closeSync(file)
  }
}
