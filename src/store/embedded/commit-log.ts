import { VERSIONSTAMP_BYTES } from '../guard.js'
import { STORE_LIMITS } from '../limits.js'
import { Packer, Unpacker } from './packing.js'
import { type Key, toKey } from './span.js'
import type { Table, TableReader } from './table.js'
import { WriteSet } from './write-set.js'

/** The layout of the table's own records. Like FoundationDB's, their keys start with 0xff. */
export const FORMAT = 1

const LOG: Key = '\xfflog'
const LOG_END: Key = '\xfflog\xff'
const STATE: Key = '\xffstate'

const VERSION_BYTES = 6

/** Longer than a transaction may last: a commit may wait for the write lock after its age check. */
const KEEP_FOR = STORE_LIMITS.transactionAge + 1_000
const TRIM_EVERY = 250
const CACHE_GENERATION = 64

/** The table's format number. Undefined if nothing was ever committed. */
export function formatOf(table: TableReader): number | undefined {
  return table.get(STATE)?.[0]
}

/** The table's latest version. Each batch of commits makes one version. */
export function versionOf(table: TableReader): number {
  return table.get(STATE)?.readUIntLE(1, VERSION_BYTES) ?? 0
}

export function versionstamp(version: number, placeInBatch: number): Key {
  const stamp = Buffer.allocUnsafe(VERSIONSTAMP_BYTES)
  stamp.writeUIntBE(version, 0, VERSION_BYTES)
  stamp.writeUInt32BE(placeInBatch, VERSION_BYTES)
  return toKey(stamp)
}

function logKey(version: number): Key {
  return LOG + versionstamp(version, 0).slice(0, VERSION_BYTES)
}

/** The keys that each recent version wrote, kept in the table so that every process sees them. */
export class CommitLog {
  /** Unpacked records, by version. A record that is unused for a whole generation is dropped. */
  #cached = new Map<number, WriteSet>()
  #previouslyCached = new Map<number, WriteSet>()
  #appends = 0
  #trimmedAt = Number.NEGATIVE_INFINITY

  /** Undefined once the record has been trimmed. */
  writtenBy(table: TableReader, version: number): WriteSet | undefined {
    let written = this.#cached.get(version)
    if (written) return written
    written = this.#previouslyCached.get(version) ?? read(table, version)
    if (written) this.#cached.set(version, written)
    return written
  }

  /** Does not cache the record: if the write fails, another batch will reuse this version. */
  append(table: Table, version: number, written: WriteSet, now: number): void {
    const record = new Packer()
    record.uint(Math.max(0, now))
    written.pack(record)
    table.set(logKey(version), record.finish())

    const state = Buffer.allocUnsafe(1 + VERSION_BYTES)
    state.writeUIntLE(version, state.writeUInt8(FORMAT), VERSION_BYTES)
    table.set(STATE, state)

    if (++this.#appends % CACHE_GENERATION === 0) {
      this.#previouslyCached = this.#cached
      this.#cached = new Map()
    }
    if (Math.abs(now - this.#trimmedAt) >= TRIM_EVERY) this.#trim(table, now)
  }

  /** A wrong clock is safe: a commit that needs a trimmed record is refused as too old. */
  #trim(table: Table, now: number): void {
    this.#trimmedAt = now
    let firstKept = LOG_END
    for (const [key, record] of table.scan([LOG, LOG_END], false)) {
      // Trim records dated in the future too, or setting the clock back would stop the trimming.
      if (Math.abs(now - new Unpacker(record).uint()) > KEEP_FOR) continue
      firstKept = key
      break
    }
    table.clearSpan([LOG, firstKept])
  }
}

function read(table: TableReader, version: number): WriteSet | undefined {
  const record = table.get(logKey(version))
  if (record === undefined) return undefined
  const unpacker = new Unpacker(record)
  // The time comes first, and is only for trimming.
  unpacker.uint()
  return WriteSet.unpack(unpacker)
}
