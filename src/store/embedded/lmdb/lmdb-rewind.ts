// The LMDB inside the `lmdb` package lacks the fix for OpenLDAP's ITS#9496. Opening a store copies
// the latest transaction's id from the data file to the lock file, without taking the write lock. A
// commit in between leaves an old id in the lock file (a "rewind"), and the next writer would write
// over that commit.
import { openSync, writeSync } from 'node:fs'
import { join } from 'node:path'

export const LOCK_FILE = 'lock.mdb'
const TRANSACTION_ID_OFFSET = 8

/** Never closed, since that would drop all of this process's locks on the file. */
let lockFile: number | undefined

/**
 * Writes the `latest` transaction id to the lock file. Only the writing thread may call this, while
 * it holds the write lock.
 */
export function undoRewind(path: string, latest: number): void {
  const is32Bit = process.arch === 'arm' || process.arch === 'ia32'
  const id = is32Bit ? Uint32Array.of(latest) : BigUint64Array.of(BigInt(latest))
  lockFile ??= openSync(join(path, LOCK_FILE), 'r+')
  writeSync(lockFile, id, 0, id.byteLength, TRANSACTION_ID_OFFSET)
}
