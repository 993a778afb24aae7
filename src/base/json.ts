import { QuickError } from './errors.js'
import { LIMITS } from './limits.js'
import { showCount, truncate } from './show.js'

const SMALL = 1_000

/**
 * Encodes a value that survives a round trip through JSON. For any other, the error names the path
 * of the part that would not. A property that is `undefined` is left out, `undefined` itself is
 * encoded as no bytes, and -0 as 0.
 */
export function encodeJson(value: unknown, name: string, maxBytes: number): Buffer {
  if (value === undefined) return Buffer.alloc(0)
  if (!isSmallAndFlat(value)) new JsonCheck(name, maxBytes).visit(value)
  const bytes = Buffer.from(JSON.stringify(value))
  if (bytes.length > maxBytes) throw tooLarge(name, showCount(bytes.length), maxBytes)
  return bytes
}

export function decodeJson(bytes: Buffer): unknown {
  return bytes.length === 0 ? undefined : JSON.parse(bytes.toString())
}

export function tooLarge(name: string, size: string, maxBytes: number): QuickError {
  return new QuickError(
    'PAYLOAD_TOO_LARGE',
    `${name} is ${size} bytes, and the limit is ${showCount(maxBytes)}. ` +
      'Store the bulk elsewhere and pass a reference to it',
  )
}

export function showPath(name: string, path: readonly PropertyKey[]): string {
  const steps = path.map((step) => {
    if (typeof step !== 'string') return `[${String(step)}]`
    return /^[A-Za-z_$][\w$]{0,60}$/.test(step)
      ? `.${step}`
      : `[${JSON.stringify(truncate(step, 60))}]`
  })
  return name + steps.join('')
}

/** A fast path for most payloads, which skips `JsonCheck` and the path that it keeps for errors. */
function isSmallAndFlat(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return isSmallScalar(value)
  if (Object.getPrototypeOf(value) !== Object.prototype || 'toJSON' in value) return false
  let fields = 0
  for (const key in value)
    if (++fields > SMALL || key.length > SMALL || !isSmallScalar(Reflect.get(value, key)))
      return false
  return Object.getOwnPropertySymbols(value).length === 0
}

function isSmallScalar(value: unknown): boolean {
  if (typeof value === 'string') return value.length <= SMALL
  return value === null || typeof value === 'boolean' || Number.isFinite(value)
}

class JsonCheck {
  readonly #name: string
  readonly #maxBytes: number
  readonly #path: PropertyKey[] = []
  readonly #ancestors: object[] = []
  /** A lower bound on the encoded size, so that a huge value is refused without being encoded. */
  #bytes = 0

  constructor(name: string, maxBytes: number) {
    this.#name = name
    this.#maxBytes = maxBytes
  }

  visit(value: unknown): void {
    this.#count(typeof value === 'string' ? value.length + 2 : 1)
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return
      case 'number':
        if (!Number.isFinite(value)) this.#refuse(`is ${value}`, 'Use null or a string')
        return
      case 'object':
        if (value !== null) this.#visitContainer(value)
        return
      case 'bigint':
        this.#refuse('is a BigInt', 'Use a string')
        return
      case 'undefined':
        this.#refuse('is undefined', 'Use null')
        return
      default:
        this.#refuse(`is a ${typeof value}`, 'Leave it out')
    }
  }

  #visitContainer(value: object): void {
    if (this.#ancestors.includes(value)) this.#refuse('is a cycle', 'Refer to it by an id')
    if (this.#ancestors.length === LIMITS.payloadDepth) {
      throw this.#error(`is nested more than ${LIMITS.payloadDepth} deep. Flatten it`)
    }
    this.#ancestors.push(value)
    if (Array.isArray(value)) this.#visitArray(value)
    else this.#visitObject(value as Record<string, unknown>)
    if (typeof Reflect.get(value, 'toJSON') === 'function') {
      this.#refuse('has a toJSON method', 'Pass what it returns')
    }
    this.#ancestors.pop()
  }

  #visitArray(array: unknown[]): void {
    for (let index = 0; index < array.length; index++) this.#visitChild(index, array[index])
    if (Object.keys(array).length > array.length) {
      this.#refuse('is an array with named properties', 'Put them in an object')
    }
  }

  #visitObject(object: Record<string, unknown>): void {
    if (!isPlain(object)) {
      const kind = object.constructor?.name || 'a class'
      const remedy = kind === 'Date' ? 'Use toISOString() or getTime()' : 'Use plain data'
      this.#refuse(`is an instance of ${kind}`, remedy)
    }
    for (const symbol of Object.getOwnPropertySymbols(object)) {
      if (Object.prototype.propertyIsEnumerable.call(object, symbol)) {
        this.#refuse(`has the key ${String(symbol)}`, 'Use a string key')
      }
    }
    for (const key of Object.keys(object)) {
      if (object[key] === undefined) continue
      this.#count(key.length + 3)
      this.#visitChild(key, object[key])
    }
  }

  #visitChild(step: PropertyKey, value: unknown): void {
    this.#path.push(step)
    this.visit(value)
    this.#path.pop()
  }

  #count(bytes: number): void {
    this.#bytes += bytes
    if (this.#bytes > this.#maxBytes) {
      throw tooLarge(this.#name, `at least ${showCount(this.#bytes)}`, this.#maxBytes)
    }
  }

  #refuse(fault: string, remedy: string): never {
    throw this.#error(`${fault}, which JSON cannot keep. ${remedy}`)
  }

  #error(fault: string): QuickError {
    return new QuickError('INVALID_ARGUMENT', `${showPath(this.#name, this.#path)} ${fault}`)
  }
}

/** Goes by the length of the prototype chain, since each realm has its own `Object.prototype`. */
function isPlain(object: object): boolean {
  const prototype: object | null = Object.getPrototypeOf(object)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}
