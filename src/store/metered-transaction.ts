import type { Clock } from '../base/clock.js'
import { SLICE_STEPS, Slicer } from '../base/slicer.js'
import type { KeyRange, Page, RangeOptions, ReadOptions, Transaction } from './store.js'

/** A write is one step. A read stands for the work that is done with its result too. */
const READ_STEPS = 4

/**
 * One tenant's view of a transaction, which others may share. It counts the tenant's work. Once
 * that is more than a slice, it gives out the results of reads a slice at a time, so that code
 * which reads a great deal leaves room on the event loop without knowing it.
 */
export class MeteredTransaction implements Transaction {
  /** The transaction itself, which is the same for all who share it. */
  readonly shared: Transaction
  readonly slicer: Slicer
  steps = 0
  /** Told of `steps` as the result of each read comes, once they fill a slice. It may throw. */
  onMuchWork: ((steps: number) => void) | undefined

  constructor(shared: Transaction, clock: Clock) {
    this.shared = shared
    this.slicer = new Slicer(clock)
  }

  get native(): unknown {
    return this.shared.native
  }

  get(key: Buffer, options?: ReadOptions): Promise<Buffer | undefined> {
    return this.#paced(this.shared.get(key, options))
  }

  getRange(range: KeyRange, options: RangeOptions): Promise<Page> {
    return this.#paced(this.shared.getRange(range, options))
  }

  set(key: Buffer, value: Buffer): void {
    this.#write().set(key, value)
  }

  clear(key: Buffer): void {
    this.#write().clear(key)
  }

  clearRange(range: KeyRange): void {
    this.#write().clearRange(range)
  }

  add(key: Buffer, operand: Buffer): void {
    this.#write().add(key, operand)
  }

  max(key: Buffer, operand: Buffer): void {
    this.#write().max(key, operand)
  }

  compareAndClear(key: Buffer, expected: Buffer): void {
    this.#write().compareAndClear(key, expected)
  }

  setVersionstampedKey(prefix: Buffer, suffix: Buffer, value: Buffer): void {
    this.#write().setVersionstampedKey(prefix, suffix, value)
  }

  addReadConflict(range: KeyRange): void {
    this.shared.addReadConflict(range)
  }

  addWriteConflict(range: KeyRange): void {
    this.shared.addWriteConflict(range)
  }

  #write(): Transaction {
    this.steps++
    return this.shared
  }

  /** Only the result waits. The read is made at once, since it must not see later writes. */
  #paced<T>(read: Promise<T>): Promise<T> {
    this.steps += READ_STEPS
    if (this.steps <= SLICE_STEPS) return read
    return read.then((result) => {
      this.onMuchWork?.(this.steps)
      return this.slicer.before(READ_STEPS)?.then(() => result) ?? result
    })
  }
}

/** What to key a cache by, if it is for a whole transaction. */
export function sharedBy(tx: Transaction): Transaction {
  return tx instanceof MeteredTransaction ? tx.shared : tx
}
