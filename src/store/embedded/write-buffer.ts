import { VERSIONSTAMP_BYTES } from '../guard.js'
import { EMPTY } from '../keys.js'
import { type AtomicOperation, applyAtomic, combine } from './atomic.js'
import type { Mutation } from './commit.js'
import { entriesIn, type SortedMap, sortedMap } from './sorted-map.js'
import { after, type Key, type Span } from './span.js'
import { SpanSet } from './span-set.js'
import type { Entry, TableReader } from './table.js'

/** A key's new value, null if it is cleared, or operations on a value that is not yet known. */
type Write = Buffer | null | AtomicOperation[]

const HIGHEST_STAMP = '\xff'.repeat(VERSIONSTAMP_BYTES)

/** The writes of one attempt, and how a table looks with them applied. */
export class WriteBuffer {
  /** A write here is later than any span in `#cleared` that covers its key. */
  readonly #writes: SortedMap<Write> = sortedMap()
  readonly #cleared = new SpanSet()
  readonly #stamped: SortedMap<Mutation> = sortedMap()
  readonly #unreadable = new SpanSet()

  set(key: Key, value: Buffer): void {
    this.#writes.set(key, value)
  }

  clear(key: Key): void {
    this.#writes.set(key, null)
  }

  clearSpan(span: Span): void {
    if (span[0] >= span[1]) return
    this.#writes.deleteRange(span[0], span[1], false)
    this.#stamped.deleteRange(span[0], span[1], false)
    this.#cleared.add(span)
  }

  apply(key: Key, operation: AtomicOperation): void {
    const write = this.#writeTo(key)
    if (write === undefined) {
      this.#writes.set(key, [operation])
    } else if (Array.isArray(write)) {
      const both = combine(write.at(-1) as AtomicOperation, operation)
      if (both) write[write.length - 1] = both
      else write.push(operation)
    } else {
      this.#writes.set(key, applyAtomic(write ?? undefined, operation) ?? null)
    }
  }

  /** Until the commit, the key stands where `lowestStamp` would put it. */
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

  *scan(table: TableReader, span: Span, reverse: boolean): Generator<Entry> {
    const writes = entriesIn(this.#writes, span, reverse)
    let next = writes.next().value
    for (const gap of this.#cleared.gapsIn(span, reverse)) {
      for (const stored of table.scan(gap, reverse)) {
        let replaced = false
        while (next && (reverse ? next[0] >= stored[0] : next[0] <= stored[0])) {
          replaced = next[0] === stored[0]
          const value = resolve(next[1], replaced ? stored[1] : undefined)
          if (value) yield [next[0], value]
          next = writes.next().value
        }
        if (!replaced) yield stored
      }
    }
    for (; next; next = writes.next().value) {
      const value = resolve(next[1], undefined)
      if (value) yield [next[0], value]
    }
  }

  /** The parts of `span` whose values still depend on the table: only these can conflict. */
  *undecidedIn(span: Span): Generator<Span> {
    for (const gap of this.#cleared.gapsIn(span)) {
      let begin = gap[0]
      for (const [key, write] of entriesIn(this.#writes, gap)) {
        if (Array.isArray(write)) continue
        yield [begin, key]
        begin = after(key)
      }
      yield [begin, gap[1]]
    }
  }

  /** Whether the key's value no longer depends on the table. */
  decides(key: Key): boolean {
    const write = this.#writeTo(key)
    return write !== undefined && !Array.isArray(write)
  }

  clears(): Span[] {
    return this.#cleared.toArray()
  }

  mutations(): Mutation[] {
    const mutations: Mutation[] = []
    this.#writes.forEachPair((key, write) => {
      if (Array.isArray(write)) {
        for (const { kind, operand } of write) mutations.push({ kind, key, operand, stampAt: 0 })
      } else {
        mutations.push({ kind: write ? 'set' : 'clear', key, operand: write ?? EMPTY, stampAt: 0 })
      }
    })
    return mutations.concat(this.#stamped.valuesArray())
  }

  #writeTo(key: Key): Write | undefined {
    const write = this.#writes.get(key)
    return write === undefined && this.#cleared.has(key) ? null : write
  }
}

function resolve(write: Write, stored: Buffer | undefined): Buffer | undefined {
  return Array.isArray(write) ? write.reduce(applyAtomic, stored) : (write ?? undefined)
}
