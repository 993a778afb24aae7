import { compareKeys } from './keys.js'
import type { Lifetime } from './lifetime.js'
import { STORE_LIMITS } from './limits.js'
import type { KeyRange } from './store.js'
import { StoreError } from './store-error.js'

export const VERSIONSTAMP_BYTES = 10

/** FoundationDB keeps the keys that start with this byte for itself. */
const RESERVED = 0xff

/**
 * Decides what one attempt may still do, in the same way on every store. As on FoundationDB, a
 * write that breaks a limit does not throw: it is dropped, and fails the commit and any later read.
 */
export class Guard {
  readonly #lifetime: Lifetime | undefined
  #firstError: StoreError | undefined
  #ended = false

  constructor(lifetime?: Lifetime) {
    this.#lifetime = lifetime
  }

  admitsWrite(key: Buffer, value: Buffer): boolean {
    return this.#admits(reservedKey(key) ?? longKey(key.length) ?? longValue(value))
  }

  admitsStampedWrite(prefix: Buffer, suffix: Buffer, value: Buffer): boolean {
    const length = prefix.length + VERSIONSTAMP_BYTES + suffix.length
    return this.#admits(reservedKey(prefix) ?? longKey(length) ?? longValue(value))
  }

  admitsClear(key: Buffer): boolean {
    return this.#admits(reservedKey(key))
  }

  admitsRange(range: KeyRange): boolean {
    return this.#admits(reservedRange(range) ?? invertedRange(range))
  }

  beforeGet(key: Buffer): void {
    this.#require(reservedKey(key))
  }

  beforeGetRange(range: KeyRange): void {
    this.#require(reservedRange(range))
  }

  beforeCommit(): void {
    this.assertActive()
    this.end()
    if (this.#firstError) throw this.#firstError
  }

  assertActive(): void {
    this.#lifetime?.assertOpen()
    if (this.#ended) throw usedAfterCommit()
  }

  end(): void {
    this.#ended = true
  }

  #admits(fault: StoreError | undefined): boolean {
    this.assertActive()
    this.#firstError ??= fault
    return this.#firstError === undefined
  }

  #require(fault: StoreError | undefined): void {
    this.assertActive()
    if (this.#firstError ?? fault) throw this.#firstError ?? fault
  }
}

export function usedAfterCommit(options?: ErrorOptions): StoreError {
  const message = 'A transaction was used after it ended or began to commit. Is an await missing?'
  return new StoreError('used-after-commit', message, options)
}

export function reservedKey(key: Buffer): StoreError | undefined {
  if (key[0] !== RESERVED) return undefined
  return new StoreError('illegal-key', 'Keys that start with the byte 0xff are reserved')
}

/** A range may end at the first reserved key, since the end is exclusive. */
function reservedRange({ begin, end }: KeyRange): StoreError | undefined {
  return reservedBound(begin) ?? reservedBound(end)
}

function reservedBound(bound: Buffer): StoreError | undefined {
  return bound.length > 1 ? reservedKey(bound) : undefined
}

function invertedRange({ begin, end }: KeyRange): StoreError | undefined {
  if (compareKeys(begin, end) <= 0) return undefined
  return new StoreError('inverted-range', 'A range of keys begins after its end')
}

function longKey(length: number): StoreError | undefined {
  const limit = STORE_LIMITS.keyBytes
  if (length <= limit) return undefined
  return new StoreError('key-too-large', `A key of ${length} bytes is over the limit of ${limit}`)
}

function longValue({ length }: Buffer): StoreError | undefined {
  const limit = STORE_LIMITS.valueBytes
  if (length <= limit) return undefined
  const message = `A value of ${length} bytes is over the limit of ${limit}`
  return new StoreError('value-too-large', message)
}
