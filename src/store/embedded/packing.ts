import { STORE_LIMITS } from '../limits.js'
import type { Key, Span } from './span.js'

/** A number is written seven bits to a byte, lowest first. This bit says that more follow. */
const MORE = 0x80
const LONGEST_NUMBER = 8

/** Writes whole numbers, keys and values one after another, into memory of its own. */
export class Packer {
  #buffer: Buffer<ArrayBuffer>
  #length = 0

  constructor(expectedBytes = 1024) {
    this.#buffer = Buffer.allocUnsafeSlow(expectedBytes)
  }

  uint(value: number): void {
    this.#reserve(LONGEST_NUMBER)
    for (; value >= MORE; value = Math.floor(value / MORE)) {
      this.#buffer[this.#length++] = MORE | (value % MORE)
    }
    this.#buffer[this.#length++] = value
  }

  key(key: Key): void {
    this.uint(key.length)
    this.#reserve(key.length)
    this.#length += this.#buffer.write(key, this.#length, key.length, 'latin1')
  }

  bytes(bytes: Buffer): void {
    this.uint(bytes.length)
    this.#reserve(bytes.length)
    this.#buffer.set(bytes, this.#length)
    this.#length += bytes.length
  }

  list<T>(items: readonly T[], pack: (item: T) => void): void {
    this.uint(items.length)
    for (const item of items) pack(item)
  }

  spans(spans: readonly Span[]): void {
    this.list(spans, (span) => {
      this.key(span[0])
      this.key(span[1])
    })
  }

  /** Prefix compression: writes only the part of each key that differs from the key before. */
  similarKeys(keys: readonly Key[]): void {
    let last: Key = ''
    this.list(keys, (key) => {
      const shared = sharedLength(key, last)
      this.uint(shared)
      this.uint(key.length - shared)
      this.#reserve(key.length - shared)
      for (let i = shared; i < key.length; i++) this.#buffer[this.#length++] = key.charCodeAt(i)
      last = key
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

function sharedLength(key: Key, other: Key): number {
  const most = Math.min(key.length, other.length)
  let shared = 0
  while (shared < most && key.charCodeAt(shared) === other.charCodeAt(shared)) shared++
  return shared
}

/** Reads what a `Packer` wrote, in the same order. */
export class Unpacker {
  readonly #buffer: Buffer
  #offset = 0

  constructor(bytes: Uint8Array) {
    this.#buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  }

  uint(): number {
    let value = 0
    for (let weight = 1; ; weight *= MORE) {
      const byte = this.#byte()
      value += (byte % MORE) * weight
      if (byte < MORE) return value
    }
  }

  key(): Key {
    const length = this.uint()
    this.#offset += length
    return this.#buffer.toString('latin1', this.#offset - length, this.#offset)
  }

  bytes(): Buffer {
    const length = this.uint()
    this.#offset += length
    return this.#buffer.subarray(this.#offset - length, this.#offset)
  }

  list<T>(unpack: () => T): T[] {
    const items: T[] = []
    for (let left = this.uint(); left > 0; left--) items.push(unpack())
    return items
  }

  spans(): Span[] {
    return this.list(() => [this.key(), this.key()])
  }

  similarKeys(): Key[] {
    const key = Buffer.allocUnsafe(STORE_LIMITS.keyBytes + 1)
    return this.list(() => {
      const shared = this.uint()
      const length = shared + this.uint()
      for (let i = shared; i < length; i++) key[i] = this.#byte()
      return key.toString('latin1', 0, length)
    })
  }

  #byte(): number {
    return this.#buffer[this.#offset++] ?? 0
  }
}
