import { pack, type TupleItem, unpack } from 'fdb-tuple'

// Nearly every key is ASCII strings and integers. These are packed and unpacked in place here, at
// a fraction of the cost of `fdb-tuple`, which gives the same bytes and does everything else.

const STRING = 0x02
const INTEGER_ZERO = 0x14
/** Six bytes hold any time, and `Buffer` reads and writes that many exactly. */
const MAX_WIDTH = 6
const TOO_WIDE = 256 ** MAX_WIDTH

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
      const stored = width === 0 ? 0 : key.readUIntBE(at + 1, width)
      parts.push(code < INTEGER_ZERO ? stored - (256 ** width - 1) : stored)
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
  const isSmall =
    Number.isInteger(part) && Math.abs(part as number) < TOO_WIDE && !Object.is(part, -0)
  return isSmall ? 1 + widthOf(part as number) : Number.NaN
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
  if (width > 0) key.writeUIntBE(integer < 0 ? integer + 256 ** width - 1 : integer, at + 1, width)
  return at + 1 + width
}
