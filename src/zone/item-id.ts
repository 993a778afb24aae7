import { type Check, invalid, text } from '../base/checks.js'
import { LIMITS } from '../base/limits.js'
import { type Random, randomToken } from '../base/random.js'

const COUNTER_DIGITS = 6
const COUNTER_END = 36 ** COUNTER_DIGITS
const GENERATED = /^q_(-?\d{1,4})_([0-9a-z]{1,10})_([0-9a-z]{20})$/

/**
 * Caches the last id's prefix: consecutive items share it, and writing a time in base 36 is slow.
 */
let last = { priority: Number.NaN, vestsAt: 0, prefix: '' }

/** An id that encodes the item's place in the order, so that the item needs no id entry. */
export function generatedId(priority: number, vestsAt: number, uid: string): string {
  if (last.priority !== priority || last.vestsAt !== vestsAt) {
    last = { priority, vestsAt, prefix: `q_${priority}_${vestsAt.toString(36)}_` }
  }
  return last.prefix + uid
}

export function parseGeneratedId(
  id: string,
): { priority: number; vestsAt: number; uid: string } | undefined {
  const [, priority, vestsAt, uid] = GENERATED.exec(id) ?? []
  if (priority === undefined || vestsAt === undefined || uid === undefined) return undefined
  return { priority: Number(priority), vestsAt: Number.parseInt(vestsAt, 36), uid }
}

export const itemId: Check<string> = text(LIMITS.idBytes)

export const callersId: Check<string> = (value, name) => {
  const id = itemId(value, name)
  if (GENERATED.test(id)) throw invalid(name, 'unlike a generated id (add a prefix to it)', id)
  return id
}

/** Makes unique strings that sort in the order made. They order the items of one millisecond. */
export class UidSource {
  readonly #random: Random
  #producer = ''
  #counter = COUNTER_END

  constructor(random: Random) {
    this.#random = random
  }

  next(): string {
    if (this.#counter === COUNTER_END) {
      this.#producer = randomToken(this.#random, 14)
      this.#counter = 0
    }
    return this.#producer + (this.#counter++).toString(36).padStart(COUNTER_DIGITS, '0')
  }
}
