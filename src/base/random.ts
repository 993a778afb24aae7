import { randomFillSync } from 'node:crypto'

/** Returns a number in [0, 1). Passed in so that a simulation can seed it. */
export type Random = () => number

const pool = new Uint32Array(1024)
let used = pool.length

/** Uses the system's generator: processes that start together must not draw the same tokens. */
export const systemRandom: Random = () => {
  if (used === pool.length) {
    randomFillSync(pool)
    used = 0
  }
  return (pool[used++] ?? 0) / 2 ** 32
}

const ALPHABET = '0123456789abcdefghijklmnopqrstuvwxyz'

/** Lower-case letters and digits, a little over five random bits each. */
export function randomToken(random: Random, length = 16): string {
  let token = ''
  while (token.length < length) token += ALPHABET.charAt(random() * ALPHABET.length)
  return token
}

export function shuffled<T>(values: readonly T[], random: Random): T[] {
  return values
    .map((value) => ({ value, rank: random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ value }) => value)
}
