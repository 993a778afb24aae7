import { VERSIONSTAMP_BYTES } from '../guard.js'
import { EMPTY } from '../keys.js'
import { type AtomicOperation, applyAtomic, combine } from './atomic.js'
import type { Mutation } from './commit.js'
import { KeyList } from './key-list.js'
import { after, includes, type Key, type Span } from './span.js'
import { SpanSet } from './span-set.js'
import type { Entry, TableReader } from './table.js'

/** A key's new value, null if it is cleared, or operations on a value that is not yet known. */
type Write = Buffer | null | AtomicOperation[]

const HIGHEST_STAMP = '\xff'.repeat(VERSIONSTAMP_BYTES)

/** The writes of one attempt, and how a table looks with them applied. */
export class WriteBuffer {
  /** A write here is later than any span in `#cleared` that covers its key. */
  readonly #writes = new Map<Key, Write>()
  /** The keys of `#writes`. */
  readonly #keys = new KeyList()
  readonly #cleared = new SpanSet()
  readonly #stamped = new Map<Key, Mutation>()
  readonly #unreadable = new SpanSet()

  set(key: Key, value: Buffer): void {
    this.#put(key, value)
  }

  clear(key: Key): void {
    this.#put(key, null)
  }

  clearSpan(span: Span): void {
    if (span[0] >= span[1]) return
    for (const key of this.#keys.remove(span)) this.#writes.delete(key)
    this.#cleared.add(span)
    if (!this.mayStampIn(span)) return
    for (const key of this.#stamped.keys()) if (includes([span], key)) this.#stamped.delete(key)
  }

  apply(key: Key, operation: AtomicOperation): void {
    const write = this.#writeTo(key)
    if (write === undefined) {
      this.#put(key, [operation])
    } else if (Array.isArray(write)) {
      const both = combine(write.at(-1) as AtomicOperation, operation)
      if (both) write[write.length - 1] = both
      else write.push(operation)
    } else {
      this.#put(key, applyAtomic(write ?? undefined, operation) ?? null)
    }
  }

  /** Until the commit gives it a versionstamp, the key is kept with `lowestStamp` in that place. */
  setStamped(prefix: Key, lowestStamp: Key, suffix: Key, operand: Buffer): void {
    const key = prefix + lowestStamp + suffix
    this.#stamped.set(key, { kind: 'set-stamped', key, operand, stampAt: prefix.length })
    this.#unreadable.add([key, after(prefix + HIGHEST_STAMP + suffix)])
  }

  /** Whether one of the versionstamped keys could land in `span`. */
  mayStampIn(span: Span): boolean {
    return this.#unreadable.intersects(span)
  }

  get(table: TableReader, key: Key): Buffer | undefined {
    const write = this.#writeTo(key)
    if (write === undefined) return table.get(key)
    return resolve(write, Array.isArray(write) ? table.get(key) : undefined)
  }

  scan(table: TableReader, span: Span, reverse: boolean): Iterable<Entry> {
    if (span[0] >= span[1]) return []
    return this.#touches(span) ? this.#scanMerged(table, span, reverse) : table.scan(span, reverse)
  }

  /** The parts of `span` whose values still depend on the table: only these can conflict. */
  undecidedIn(span: Span): Span[] {
    if (!this.#touches(span)) return [span]
    const parts: Span[] = []
    for (const gap of this.#cleared.gapsIn(span)) {
      let begin = gap[0]
      for (const key of this.#keys.within(gap)) {
        if (!this.decides(key)) continue
        parts.push([begin, key])
        begin = after(key)
      }
      parts.push([begin, gap[1]])
    }
    return parts
  }

  /** Whether the key's value no longer depends on the table. */
  decides(key: Key): boolean {
    const write = this.#writeTo(key)
    return write !== undefined && !Array.isArray(write)
  }

  clears(): readonly Span[] {
    return this.#cleared.spans
  }

  mutations(): Mutation[] {
    const mutations: Mutation[] = []
    this.#writes.forEach((write, key) => {
      if (Array.isArray(write)) {
        for (const { kind, operand } of write) mutations.push({ kind, key, operand, stampAt: 0 })
      } else {
        mutations.push({ kind: write ? 'set' : 'clear', key, operand: write ?? EMPTY, stampAt: 0 })
      }
    })
    return mutations.concat([...this.#stamped.values()])
  }

  #put(key: Key, write: Write): void {
    const { size } = this.#writes
    if (this.#writes.set(key, write).size > size) this.#keys.add(key)
  }

  #writeTo(key: Key): Write | undefined {
    const write = this.#writes.size > 0 ? this.#writes.get(key) : undefined
    return write === undefined && this.#cleared.has(key) ? null : write
  }

  #touches(span: Span): boolean {
    return this.#keys.intersects(span) || this.#cleared.intersects(span)
  }

  *#scanMerged(table: TableReader, span: Span, reverse: boolean): Generator<Entry> {
    const gaps = this.#cleared.gapsIn(span)
    const written = this.#keys.within(span, reverse)
    let next = written.next().value
    for (const gap of reverse ? gaps.reverse() : gaps) {
      for (const stored of table.scan(gap, reverse)) {
        let replaced = false
        while (next !== undefined && (reverse ? next >= stored[0] : next <= stored[0])) {
          replaced = next === stored[0]
          const value = resolve(this.#writes.get(next) as Write, replaced ? stored[1] : undefined)
          if (value) yield [next, value]
          next = written.next().value
        }
        if (!replaced) yield stored
      }
    }
    for (; next !== undefined; next = written.next().value) {
      const value = resolve(this.#writes.get(next) as Write, undefined)
      if (value) yield [next, value]
    }
  }
}

function resolve(write: Write, stored: Buffer | undefined): Buffer | undefined {
  return Array.isArray(write) ? write.reduce(applyAtomic, stored) : (write ?? undefined)
}
