import { boolean, type Check, hasLoneSurrogate, integer, invalid, options } from '../base/checks.js'
import { QuickError } from '../base/errors.js'
import type { InFlight } from '../base/in-flight.js'
import { decodeJson, encodeJson } from '../base/json.js'
import { LIMITS } from '../base/limits.js'
import { asBuffer } from '../base/records.js'
import { show, showCount } from '../base/show.js'
import { keyAfter, type Subspace } from '../store/keys.js'
import { STORE_LIMITS } from '../store/limits.js'
import type { Transaction } from '../store/store.js'

export type DataKeyPart = string | number | boolean | null | Uint8Array
/** A tuple. Its numbers are safe integers, which sort by value. */
export type DataKey = readonly DataKeyPart[]

export interface DataEntry<T> {
  readonly key: DataKey
  readonly value: T
}

export interface DataRangeOptions {
  /** Without a limit, every entry under the prefix is read. */
  readonly limit?: number
  readonly reverse?: boolean
  /** Continues past this key, in the direction of the read. */
  readonly after?: DataKey
}

type Part = Exclude<DataKeyPart, Uint8Array> | Buffer

const keyParts: Check<Part[]> = (value, name) => {
  if (!Array.isArray(value) || value.length > LIMITS.dataKeyBytes)
    throw invalid(name, "a tuple such as ['stock', 7]", value)
  return Array.from(value, (part: unknown, index): Part => {
    if (part === null || typeof part === 'boolean') return part
    if (typeof part === 'string' && !hasLoneSurrogate(part)) return part
    // The tuple encoding sorts fractions apart from integers, which would surprise a range read.
    if (Number.isSafeInteger(part)) return (part as number) + 0
    if (part instanceof Uint8Array) return asBuffer(part)
    throw invalid(
      `${name}[${index}]`,
      'a well-formed string, a safe integer, a boolean, null or bytes',
      part,
    )
  })
}

const rangeOptions = options({ limit: integer(1, 2 ** 31 - 1), reverse: boolean, after: keyParts })

/** A tenant's own JSON values, under tuple keys, in the transaction that also enqueues. */
export class TenantData {
  readonly #tx: Transaction
  readonly #space: Subspace
  readonly #reads: InFlight

  /** @internal */
  constructor(tx: Transaction, space: Subspace, reads: InFlight) {
    this.#tx = tx
    this.#space = space
    this.#reads = reads
  }

  /** Undefined when the key is absent. */
  async get<T = unknown>(key: DataKey): Promise<T | undefined> {
    const value = await this.#reads.track(this.#tx.get(this.#pack(key, 'key')))
    return value && (decodeValue(key, value) as T)
  }

  set(key: DataKey, value: unknown): void {
    if (value === undefined) throw invalid('value', 'a JSON value (delete() removes a key)', value)
    this.#tx.set(this.#pack(key, 'key'), encodeJson(value, 'value', STORE_LIMITS.valueBytes))
  }

  delete(key: DataKey): void {
    this.#tx.clear(this.#pack(key, 'key'))
  }

  /** The entries whose keys begin with `prefix`, in key order. */
  async range<T = unknown>(
    prefix: DataKey = [],
    given?: DataRangeOptions,
  ): Promise<DataEntry<T>[]> {
    const { limit = 2 ** 31 - 1, reverse, after } = rangeOptions(given, 'options')
    this.#pack(prefix, 'prefix')
    let { begin, end } = this.#space.range(...keyParts(prefix, 'prefix'))
    if (after !== undefined) {
      const last = this.#pack(after, 'options.after')
      if (last.compare(begin) < 0 || last.compare(end) >= 0)
        throw invalid('options.after', 'a key under the prefix', after)
      if (reverse) end = last
      else begin = keyAfter(last)
    }
    const { rows } = await this.#reads.track(this.#tx.getRange({ begin, end }, { limit, reverse }))
    return rows.map(([packed, value]) => {
      const key = this.#space.parts(packed) as DataKey
      return { key, value: decodeValue(key, value) as T }
    })
  }

  #pack(key: unknown, name: string): Buffer {
    const parts = keyParts(key, name)
    const isShort = parts.every((part) => (Object(part).length ?? 0) <= LIMITS.dataKeyBytes)
    const packed = isShort ? this.#space.key(...parts) : undefined
    if (packed && packed.length - this.#space.prefix.length <= LIMITS.dataKeyBytes) return packed
    throw invalid(name, `at most ${showCount(LIMITS.dataKeyBytes)} bytes once encoded`, key)
  }
}

function decodeValue(key: DataKey, value: Buffer): unknown {
  try {
    return decodeJson(value)
  } catch (cause) {
    const message = `The value of the data key ${show(key)} is not JSON. Set it again, or delete it`
    throw new QuickError('CORRUPT_RECORD', message, { cause })
  }
}
