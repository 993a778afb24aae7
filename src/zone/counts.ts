import { ensure } from '../base/collections.js'
import { readAll } from '../store/paging.js'
import type { Row } from '../store/store.js'
import type { Zone, ZoneReader } from './zone.js'
import type { ZoneKeys } from './zone-keys.js'

export interface Counts {
  /** Items in the order, vested or not, that nobody has leased. */
  readonly waiting: number
  readonly leased: number
  readonly dead: number
  /** Ids of completed items that are still taken. */
  readonly remembered: number
  readonly alarms: number
}

export type CountsByType = ReadonlyMap<string, Counts>

export const COUNT_NAMES = ['waiting', 'leased', 'dead', 'remembered', 'alarms'] as const
export const NO_COUNTS: Counts = { waiting: 0, leased: 0, dead: 0, remembered: 0, alarms: 0 }

// A type's counts are the 64-bit digits of one wide integer, so one atomic add changes them all.
// A negative digit borrows from the next, and the borrow cancels out in the sum.
const DIGIT = 8
const ZERO = Buffer.alloc(DIGIT * COUNT_NAMES.length)

export function addCounts({ tx, keys }: Zone, type: string, change: Partial<Counts>): void {
  const operand = Buffer.allocUnsafe(ZERO.length)
  let borrow = 0
  let net = 0
  for (const [index, name] of COUNT_NAMES.entries()) {
    const digit = (change[name] ?? 0) - borrow
    operand.writeUInt32LE(digit >>> 0, index * DIGIT)
    operand.writeInt32LE(Math.floor(digit / 2 ** 32), index * DIGIT + 4)
    borrow = digit < 0 ? 1 : 0
    net += change[name] ?? 0
  }
  const key = keys.counts(type)
  tx.add(key, operand)
  if (net < 0) tx.compareAndClear(key, ZERO)
}

/** A snapshot read: every producer and consumer of the zone adds to these keys. */
export async function readCounts({ tx, keys }: ZoneReader): Promise<CountsByType> {
  return parseCounts(keys, await readAll(tx, keys.section('counts'), { snapshot: true }))
}

function parseCounts(keys: ZoneKeys, rows: readonly Row[]): CountsByType {
  const byType = new Map<string, Counts>()
  for (const [key, value] of rows) {
    const type = keys.nameIn(key)
    if (type === undefined) continue
    const digits = value.length === ZERO.length ? value : Buffer.concat([value], ZERO.length)
    const counts = { ...NO_COUNTS }
    let borrow = 0
    for (const [index, name] of COUNT_NAMES.entries()) {
      const digit =
        digits.readUInt32LE(index * DIGIT) + digits.readInt32LE(index * DIGIT + 4) * 2 ** 32
      counts[name] = digit + borrow
      borrow = digit < 0 ? 1 : 0
    }
    byType.set(type, counts)
  }
  return byType
}

export function totalOf(byType: CountsByType): Counts {
  const total = { ...NO_COUNTS }
  for (const counts of byType.values()) for (const name of COUNT_NAMES) total[name] += counts[name]
  return total
}

export type Tally = Map<string, Record<keyof Counts, number>>

export function addTally(total: Tally, part: CountsByType): void {
  for (const [type, counts] of part) {
    const sum = ensure(total, type, () => ({ ...NO_COUNTS }))
    for (const name of COUNT_NAMES) sum[name] += counts[name]
  }
}
