import { Guard } from '../guard.js'
import type { Lifetime } from '../lifetime.js'
import { STORE_LIMITS } from '../limits.js'
import { PageBuilder } from '../page-builder.js'
import type { Attempt, KeyRange, Page, RangeOptions, ReadOptions } from '../store.js'
import { StoreError } from '../store-error.js'
import type { AtomicKind } from './atomic.js'
import { type Commit, refusal, sizeOf } from './commit.js'
import { versionOf, versionstamp } from './commit-log.js'
import type { Engine } from './engine.js'
import { after, merged, only, type Span, toBytes, toKey, toSpan } from './span.js'
import type { Snapshot } from './table.js'
import { WriteBuffer } from './write-buffer.js'

/** Reads from one snapshot and buffers its writes. The engine checks for conflicts at commit. */
export class EmbeddedAttempt implements Attempt {
  readonly native: undefined
  readonly #engine: Engine
  readonly #lifetime: Lifetime
  readonly #timeout: number
  readonly #guard: Guard
  readonly #writes = new WriteBuffer()
  readonly #reads: Span[] = []
  readonly #declaredWrites: Span[] = []
  #view: { snapshot: Snapshot; version: number; takenAt: number } | undefined
  #yielded: Promise<void> | undefined

  constructor(engine: Engine, lifetime: Lifetime, timeout: number) {
    this.#engine = engine
    this.#lifetime = lifetime
    this.#timeout = timeout
    this.#guard = new Guard(lifetime)
  }

  async get(bytes: Buffer, options?: ReadOptions): Promise<Buffer | undefined> {
    this.#guard.beforeGet(bytes)
    const key = toKey(bytes)
    const span = only(key)
    this.#assertReadable(span)
    const value = this.#writes.get(this.#snapshot(), key)
    if (!options?.snapshot && !this.#writes.decides(key)) this.#reads.push(span)
    await this.#yieldOnce()
    return value
  }

  async getRange(range: KeyRange, options: RangeOptions): Promise<Page> {
    this.#guard.beforeGetRange(range)
    const { reverse = false } = options
    const page = new PageBuilder(options)
    let covered = toSpan(range)
    for (const [key, value] of this.#writes.scan(this.#snapshot(), covered, reverse)) {
      page.add([toBytes(key), value])
      if (!page.isFull) continue
      covered = reverse ? [key, covered[1]] : [covered[0], after(key)]
      break
    }
    this.#assertReadable(covered)
    if (!options.snapshot) this.#addReads(covered)
    await this.#yieldOnce()
    return { rows: page.rows, more: page.isFull }
  }

  set(key: Buffer, value: Buffer): void {
    if (this.#guard.admitsWrite(key, value)) this.#writes.set(toKey(key), value)
  }

  clear(key: Buffer): void {
    if (this.#guard.admitsClear(key)) this.#writes.clear(toKey(key))
  }

  clearRange(range: KeyRange): void {
    if (this.#guard.admitsRange(range)) this.#writes.clearSpan(toSpan(range))
  }

  add(key: Buffer, operand: Buffer): void {
    this.#atomic('add', key, operand)
  }

  max(key: Buffer, operand: Buffer): void {
    this.#atomic('max', key, operand)
  }

  compareAndClear(key: Buffer, expected: Buffer): void {
    this.#atomic('compare-and-clear', key, expected)
  }

  setVersionstampedKey(prefix: Buffer, suffix: Buffer, value: Buffer): void {
    if (!this.#guard.admitsStampedWrite(prefix, suffix, value)) return
    const lowestStamp = versionstamp(this.#view ? this.#view.version + 1 : 0, 0)
    this.#writes.setStamped(toKey(prefix), lowestStamp, toKey(suffix), value)
  }

  addReadConflict(range: KeyRange): void {
    if (this.#guard.admitsRange(range)) this.#addReads(toSpan(range))
  }

  addWriteConflict(range: KeyRange): void {
    if (this.#guard.admitsRange(range)) this.#declaredWrites.push(toSpan(range))
  }

  async commit(): Promise<void> {
    this.#guard.beforeCommit()
    // Release early: conflict checks need only the commit log, and LMDB cannot reuse the pages that
    // a snapshot holds.
    this.#view?.snapshot.release()
    const commit: Commit = {
      readVersion: this.#view?.version ?? 0,
      // An attempt that has read nothing has no read version, and so cannot conflict.
      reads: this.#view ? merged(this.#reads) : [],
      declaredWrites: merged(this.#declaredWrites),
      clears: this.#writes.clears(),
      mutations: this.#writes.mutations(),
    }
    const writes = commit.declaredWrites.length + commit.clears.length + commit.mutations.length
    if (writes === 0) return this.#yieldOnce()
    assertFits(commit)
    this.#assertNotTooOld()
    const verdict = await this.#lifetime.finishBeforeClosing(
      this.#engine.commit(commit, this.#timeout),
    )
    if (verdict !== 'committed') throw refusal(verdict)
  }

  close(): void {
    this.#guard.end()
    this.#view?.snapshot.release()
  }

  #atomic(kind: AtomicKind, key: Buffer, operand: Buffer): void {
    if (this.#guard.admitsWrite(key, operand)) this.#writes.apply(toKey(key), { kind, operand })
  }

  #addReads(span: Span): void {
    for (const part of this.#writes.undecidedIn(span)) this.#reads.push(part)
  }

  /** Taken at the first read, as FoundationDB takes its read version. */
  #snapshot(): Snapshot {
    this.#assertNotTooOld()
    if (this.#view === undefined) {
      const snapshot = this.#engine.snapshot()
      this.#view = { snapshot, version: versionOf(snapshot), takenAt: this.#engine.clock.now() }
    }
    return this.#view.snapshot
  }

  /**
   * Every attempt yields to the event loop once, or a loop of attempts would starve timers and I/O.
   */
  #yieldOnce(): Promise<void> {
    this.#yielded ??= new Promise((resolve) => this.#engine.clock.soon(resolve))
    return this.#yielded
  }

  #assertNotTooOld(): void {
    const age = this.#view ? this.#engine.clock.now() - this.#view.takenAt : 0
    if (age > STORE_LIMITS.transactionAge) throw refusal('too-old')
  }

  #assertReadable(span: Span): void {
    if (!this.#writes.mayStampIn(span)) return
    throw new StoreError('failed', 'A transaction cannot read where its versionstamped key may go')
  }
}

function assertFits(commit: Commit): void {
  const bytes = sizeOf(commit)
  const limit = STORE_LIMITS.transactionBytes
  if (bytes <= limit) return
  const message = `A transaction of ${bytes} bytes is over the limit of ${limit}`
  throw new StoreError('transaction-too-large', message)
}
