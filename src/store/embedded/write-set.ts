import { KeyList } from './key-list.js'
import type { Packer, Unpacker } from './packing.js'
import { includes, type Key, overlap, type Span } from './span.js'
import { SpanSet } from './span-set.js'

/**
 * The keys that one version wrote. A commit that read any of them at an earlier version conflicts.
 */
export class WriteSet {
  readonly #keys = new KeyList()
  readonly #spans = new SpanSet()

  static unpack(unpacker: Unpacker): WriteSet {
    const written = new WriteSet()
    for (const span of unpacker.spans()) written.addSpan(span)
    for (const key of unpacker.similarKeys()) written.addKey(key)
    return written
  }

  pack(packer: Packer): void {
    packer.spans(this.#spans.spans)
    packer.similarKeys(this.#keys.all())
  }

  get isEmpty(): boolean {
    return this.#keys.size === 0 && this.#spans.spans.length === 0
  }

  addKey(key: Key): void {
    this.#keys.add(key)
  }

  addSpan(span: Span): void {
    this.#spans.add(span)
  }

  /** `reads` is sorted and disjoint. The shorter list is looked up in the longer. */
  overlaps(reads: readonly Span[]): boolean {
    if (overlap(reads, this.#spans.spans)) return true
    return this.#keys.size < reads.length
      ? this.#keys.all().some((key) => includes(reads, key))
      : reads.some((span) => this.#keys.intersects(span))
  }
}
