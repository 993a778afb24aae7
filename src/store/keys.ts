import type { TupleItem } from 'fdb-tuple'
import type { KeyRange } from './store.js'
import { packTuple, unpackTuple } from './tuple.js'

export const EMPTY: Buffer = Buffer.alloc(0)
/** The first byte of a string in a tuple. */
const STRING_CODE = 0x02

/** Several times quicker than `Buffer.concat`. */
function followedBy(key: Buffer, byte: number): Buffer {
  const longer = Buffer.allocUnsafe(key.length + 1)
  longer.set(key)
  longer[key.length] = byte
  return longer
}

/** The first key that sorts after `key`. */
export function keyAfter(key: Buffer): Buffer {
  return followedBy(key, 0x00)
}

/** Like `Buffer.compare`, whose call into the runtime costs more than comparing a short key here. */
export function compareKeys(a: Buffer, b: Buffer): number {
  const shared = Math.min(a.length, b.length)
  for (let at = 0; at < shared; at++)
    if (a[at] !== b[at]) return (a[at] as number) - (b[at] as number)
  return a.length - b.length
}

export function singleKey(key: Buffer): KeyRange {
  return { begin: key, end: keyAfter(key) }
}

/** The tuple keys that share a prefix. */
export class Subspace {
  readonly prefix: Buffer

  constructor(prefix: Buffer = EMPTY) {
    this.prefix = prefix
  }

  at(...parts: TupleItem[]): Subspace {
    return new Subspace(packTuple(this.prefix, parts))
  }

  key(...parts: TupleItem[]): Buffer {
    return packTuple(this.prefix, parts)
  }

  /** The key of `parts` and every key that extends it. */
  range(...parts: TupleItem[]): KeyRange {
    const begin = parts.length === 0 ? this.prefix : this.key(...parts)
    return { begin, end: followedBy(begin, 0xff) }
  }

  /** The keys whose first part is not a string. */
  outsideNames(): KeyRange[] {
    const bound = (typeCode: number): Buffer => Buffer.concat([this.prefix, Buffer.of(typeCode)])
    return [
      { begin: this.prefix, end: bound(STRING_CODE) },
      { begin: bound(STRING_CODE + 1), end: this.range().end },
    ]
  }

  /** The first part after the prefix, if it is a string, whatever bytes follow it. */
  firstName(key: Buffer): string | undefined {
    let end = key.indexOf(0x00, this.prefix.length)
    // Within a string, a zero byte is escaped by the 0xff after it.
    while (end !== -1 && key[end + 1] === 0xff) end = key.indexOf(0x00, end + 2)
    const head = key.subarray(0, end + 1)
    const [name] = this.parts(head)
    // Bytes that are not UTF-8 decode to a name whose keys lie elsewhere.
    return typeof name === 'string' && this.key(name).equals(head) ? name : undefined
  }

  /** The parts of a key after the prefix: none, if those bytes are not a tuple. */
  parts(key: Buffer): TupleItem[] {
    try {
      return unpackTuple(key, this.prefix.length)
    } catch {
      return []
    }
  }
}
