import { STORE_LIMITS } from '../limits.js'
import type { Key, Span } from './span.js'

/** Writes little-endian numbers, keys and values one after another, into memory of its own. */
export class Packer {
  #buffer: Buffer<ArrayBuffer>
  #length = 0
  #lastKey: Key = ''

  constructor(expectedBytes = 1024) {
    this.#buffer = Buffer.allocUnsafeSlow(expectedBytes)
  }

  uint(value: number, width: number): void {
    this.#reserve(width)
    this.#length = this.#buffer.writeUIntLE(value, this.#length, width)
  }

  /** Writes only what differs from the key before, which for neighbours is very little. */
  key(key: Key): void {
    const last = this.#lastKey
    const most = Math.min(key.length, last.length)
    let shared = 0
    while (shared < most && key.charCodeAt(shared) === last.charCodeAt(shared)) shared++
    this.uint(shared, 2)
    this.uint(key.length - shared, 2)
    this.#reserve(key.length - shared)
    for (let i = shared; i < key.length; i++) this.#buffer[this.#length++] = key.charCodeAt(i)
    this.#lastKey = key
  }

  bytes(bytes: Buffer): void {
    this.uint(bytes.length, 4)
    this.#reserve(bytes.length)
    this.#buffer.set(bytes, this.#length)
    this.#length += bytes.length
  }

  list<T>(items: readonly T[], pack: (item: T) => void): void {
    this.uint(items.length, 4)
    for (const item of items) pack(item)
  }

  spans(spans: readonly Span[]): void {
    this.list(spans, ([begin, end]) => {
      this.key(begin)
      this.key(end)
    })
  }

  finish(): Buffer<ArrayBuffer> {
    return this.#buffer.subarray(0, this.#length)
  }

  #reserve(bytes: number): void {
    if (this.#length + bytes <= this.#buffer.length) return
    const grown = Buffer.allocUnsafeSlow(2 * (this.#length + bytes))
    this.#buffer.copy(grown, 0, 0, this.#length)
    this.#buffer = grown
  }
}

/** Room for the longest bound of a span: a key cut just past the limit, and a zero byte. */
const KEY_SPACE = STORE_LIMITS.keyBytes + 2

/** Reads what a `Packer` wrote, in the same order. */
export class Unpacker {
  readonly #buffer: Buffer
  readonly #lastKey = Buffer.allocUnsafe(KEY_SPACE)
  #offset = 0

  constructor(bytes: Uint8Array) {
    this.#buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  }

  uint(width: number): number {
    const value = this.#buffer.readUIntLE(this.#offset, width)
    this.#offset += width
    return value
  }

  key(): Key {
    const shared = this.uint(2)
    const length = shared + this.uint(2)
    for (let i = shared; i < length; i++) this.#lastKey[i] = this.#buffer[this.#offset++] ?? 0
    return this.#lastKey.toString('latin1', 0, length)
  }

  bytes(): Buffer {
    const length = this.uint(4)
    this.#offset += length
    return this.#buffer.subarray(this.#offset - length, this.#offset)
  }

  list<T>(unpack: () => T): T[] {
    const items: T[] = []
    for (let left = this.uint(4); left > 0; left--) items.push(unpack())
    return items
  }

  spans(): Span[] {
    return this.list(() => [this.key(), this.key()])
  }
}
