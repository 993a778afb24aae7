import type { Database, RangeOptions, RootDatabase, Transaction } from 'lmdb'
import { STORE_LIMITS } from '../../limits.js'
import type { Key } from '../span.js'
import type { Entry, Table, TableReader } from '../table.js'
import { undoRewind } from './lmdb-rewind.js'

type Lmdb = RootDatabase<Buffer, Key> & { readonly env: { info(): { lastTxnId: number } } }

type RootClass = new (name: null, options: object) => Lmdb & { ensureReadTxn(): void }

/** Every snapshot that is held, in any process, takes one slot of the lock file. */
export const MAX_SNAPSHOTS = 4096

/** The same on every machine. Larger pages would only add to what each commit writes. */
export const PAGE_BYTES = 4096

/** LMDB does not allow an empty key, so every key is stored with this byte in front. */
const KEY_PREFIX = 0x51
const CLEAR_STEP = 1024
const REWOUND = new Error('The write began from an old state of the store')

const keyEncoder = {
  writeKey(key: Key, target: Buffer, start: number): number {
    target[start] = KEY_PREFIX
    return start + 1 + target.write(key, start + 1, STORE_LIMITS.keyBytes + 2, 'latin1')
  },
  readKey: (source: Buffer, start: number, end: number): Key =>
    source.toString('latin1', start + 1, end),
}

const encoder = {
  encode: (value: Buffer): Buffer => value,
  /**
   * Copies into Node's buffer pool. The `lmdb` package's own allocation for each value costs more.
   */
  decode(borrowed: Uint8Array): Buffer {
    const value = Buffer.allocUnsafe(borrowed.length)
    // The package shortens its buffer by overriding `length`, which `set` would not notice.
    value.set(new Uint8Array(borrowed.buffer, borrowed.byteOffset, value.length))
    return value
  },
}

const OPTIONS = {
  encoder,
  keyEncoder,
  noSubdir: false,
  // Otherwise a commit is visible, and returns, before it is on disk.
  overlappingSync: false,
  // A list of free pages that is kept between commits goes wrong after a rewind: see lmdb-rewind.ts.
  maxFreeSpaceToRetain: 0,
  pageSize: PAGE_BYTES,
  maxReaders: MAX_SNAPSHOTS,
  // Address space only. LMDB grows the map when it must, but never unmaps the old one.
  mapSize: 2 ** 34,
} as const

/** One thread's handle on the LMDB environment in a folder. */
export class LmdbTable {
  readonly #path: string
  readonly #db: Lmdb

  private constructor(path: string, db: Lmdb) {
    this.#path = path
    this.#db = db
  }

  /** Never waits for the write lock. */
  static async open(path: string): Promise<LmdbTable> {
    const { openAsClass } = await import('lmdb')
    const Base = openAsClass({ ...OPTIONS, path }) as unknown as RootClass
    // Opening read-only would not help: all threads of a process share the flags of the first to
    // open.
    let opening: Lmdb | undefined
    class Root extends Base {
      override transactionSync<T>(action: () => T): T {
        if (opening) return super.transactionSync(action)
        opening = this
        this.ensureReadTxn()
        return action()
      }
    }
    try {
      return new LmdbTable(path, new Root(null, { ...OPTIONS, isRoot: true }))
    } catch (error) {
      // Only a root database closes the environment, and the constructor failed before setting
      // `isRoot`.
      if (opening) await Object.assign(opening, { isRoot: true }).close()
      throw error
    }
  }

  get isEmpty(): boolean {
    return (this.#db.getStats() as { entryCount: number }).entryCount === 0
  }

  /** A snapshot at the latest commit of any process, held until `done` is called. */
  read(): { reader: TableReader; done: () => void } {
    // The package would go on using its last read transaction until a timer fires.
    this.#db.resetReadTxn()
    const transaction = this.#db.useReadTransaction()
    return { reader: readerOf(this.#db, transaction), done: () => transaction.done() }
  }

  /** Blocks until it has the write lock, and again until the changes are on disk. */
  write<T>(change: (table: Table) => T): T {
    const db = this.#db
    const table: Table = {
      ...readerOf(db, undefined),
      set: (key, value) => db.putSync(key, value),
      clear: (key) => void db.removeSync(key),
      clearSpan([start, end]) {
        let keys: Key[]
        do {
          keys = [...db.getKeys({ start, end, limit: CLEAR_STEP })]
          for (const key of keys) db.removeSync(key)
        } while (keys.length === CLEAR_STEP)
      },
    }
    for (;;) {
      try {
        return db.transactionSync(() => {
          this.#assertLatest()
          return change(table)
        })
      } catch (error) {
        if (error !== REWOUND) throw error
      }
    }
  }

  #assertLatest(): void {
    const [own, latest] = [this.#db.getWriteTxnId(), this.#db.env.info().lastTxnId]
    // The package does not notice when LMDB refuses to begin, as it does once a header's write has failed.
    if (own === 0)
      throw new Error('an earlier write failed badly. Check the disk, and connect again')
    if (own > latest) return
    undoRewind(this.#path, latest)
    throw REWOUND
  }

  /**
   * A killed process leaves its snapshots behind, and LMDB reuses no page until they are released.
   */
  releaseAbandonedSnapshots(): void {
    this.#db.readerCheck()
  }

  close(): Promise<void> {
    return this.#db.close()
  }
}

function readerOf(db: Database<Buffer, Key>, held: Transaction | undefined): TableReader {
  const options = { transaction: held }
  let mayBeCurrent = held !== undefined
  return {
    get: (key) => db.get(key, options),
    *scan([begin, end], reverse): Generator<Entry> {
      // Given an explicit transaction, the package opens a cursor for each range, which costs more
      // than a short read. It reuses a cursor in its current transaction, and `held` is the current
      // one until the next commit.
      mayBeCurrent &&= currentTransaction(db) === held
      const transaction = mayBeCurrent ? undefined : held
      const range: RangeOptions = reverse
        ? { transaction, start: end, end: begin, reverse, exclusiveStart: true, inclusiveEnd: true }
        : { transaction, start: begin, end }
      for (const { key, value } of db.getRange(range)) yield [key, value]
    },
  }
}

function currentTransaction(db: Database<Buffer, Key>): Transaction {
  const transaction = db.useReadTransaction()
  transaction.done()
  return transaction
}
