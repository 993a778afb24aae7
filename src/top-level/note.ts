// A wake note's value is a token that no other note has: when it was written, and random bytes. The
// first release writes only the random bytes.

import type { Random } from '../base/random.js'

const TIME_BYTES = 6
const RANDOM_BYTES = 8

export interface Note {
  readonly tenant: string
  readonly token: Buffer
}

export function newToken(random: Random, now: number): Buffer {
  const token = Buffer.allocUnsafe(TIME_BYTES + RANDOM_BYTES)
  token.writeUIntLE(Math.max(0, Math.floor(now)), 0, TIME_BYTES)
  token.writeUInt32LE((random() * 2 ** 32) >>> 0, TIME_BYTES)
  token.writeUInt32LE((random() * 2 ** 32) >>> 0, TIME_BYTES + 4)
  return token
}

/** By its writer's clock. Undefined if the token does not say. */
export function writtenAt(token: Buffer): number | undefined {
  return token.length === TIME_BYTES + RANDOM_BYTES ? token.readUIntLE(0, TIME_BYTES) : undefined
}
