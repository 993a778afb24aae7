import { pack, type TupleItem, unpack } from 'fdb-tuple'

// Nearly every key is ASCII strings and integers. These are packed and unpacked in place here, at
// a fraction of the cost of `fdb-tuple`, which gives the same bytes and does everything else.

const STRING = 0x02
const INTEGER_ZERO = 0x14
/** Seven bytes hold any safe integer. */
const MAX_WIDTH = 7

export function packTuple(prefix: Buffer, parts: TupleItem[]): Buffer {
  let length = prefix.length
  for (const part of parts) length += sizeOf(part)
  if (Number.isNaN(length)) return Buffer.concat([prefix, pack(parts)])
  const key = Buffer.allocUnsafe(length)
  key.set(prefix)
  let at = prefix.length
  for (const part of parts) {
    at = typeof part === 'string' ? putString(key, at, part) : putInteger(key, at, part as number)
    if (Number.isNaN(at)) return Buffer.concat([prefix, pack(parts)])
  }
  return key
}

/** Throws if the bytes from `start` on are not a tuple. */
export function unpackTuple(key: Buffer, start: number): TupleItem[] {
  const parts: TupleItem[] = []
  let at = start
  while (at < key.length) {
    const code = key[at] as number
    const width = Math.abs(code - INTEGER_ZERO)
    if (code === STRING) {
      let end = at + 1
      while (isPlain(key[end] ?? 0)) end++
      if (key[end] !== 0 || key[end + 1] === 0xff) break
      parts.push(key.toString('latin1', at + 1, end))
      at = end + 1
    } else if (width <= MAX_WIDTH && at + width < key.length) {
      const flip = code < INTEGER_ZERO ? 0xff : 0
      let magnitude = 0
      for (let index = 1; index <= width; index++)
        magnitude = magnitude * 256 + ((key[at + index] as number) ^ flip)
      if (magnitude > Number.MAX_SAFE_INTEGER) break
      parts.push(flip ? 0 - magnitude : magnitude)
      at += 1 + width
    } else {
      break
    }
  }
  return at < key.length ? parts.concat(unpack(key.subarray(at))) : parts
}

function isPlain(character: number): boolean {
  return character > 0 && character < 0x80
}

/** The packed size of a part, or NaN if `fdb-tuple` must pack it. */
function sizeOf(part: TupleItem): number {
  if (typeof part === 'string') return part.length + 2
  const isSafe = Number.isSafeInteger(part) && !Object.is(part, -0)
  return isSafe ? 1 + widthOf(part as number) : Number.NaN
}

function widthOf(integer: number): number {
  let width = 0
  for (let end = 1; end <= Math.abs(integer); end *= 256) width++
  return width
}

/** Returns where the next part goes, or NaN if the text has a NUL or is not ASCII. */
function putString(key: Buffer, at: number, text: string): number {
  key[at] = STRING
  for (let index = 0; index < text.length; index++) {
    const character = text.charCodeAt(index)
    if (!isPlain(character)) return Number.NaN
    key[at + 1 + index] = character
  }
  key[at + 1 + text.length] = 0
  return at + text.length + 2
}

function putInteger(key: Buffer, at: number, integer: number): number {
  const width = widthOf(integer)
  key[at] = INTEGER_ZERO + Math.sign(integer) * width
  // A negative integer is stored as the ones' complement of its magnitude.
  const flip = integer < 0 ? 0xff : 0
  for (let index = width, rest = Math.abs(integer); index > 0; index--) {
    const higher = Math.floor(rest / 256)
    key[at + index] = (rest - higher * 256) ^ flip
    rest = higher
  }
  return at + 1 + width
}
