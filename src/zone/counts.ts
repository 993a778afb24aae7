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
  const { waiting = 0, leased = 0, dead = 0, remembered = 0, alarms = 0 } = change
  const operand = Buffer.allocUnsafe(ZERO.length)
  let borrow = 0
  let at = 0
  for (const amount of [waiting, leased, dead, remembered, alarms]) {
    const digit = amount - borrow
    at = operand.writeUInt32LE(digit >>> 0, at)
    at = operand.writeInt32LE(Math.floor(digit / 2 ** 32), at)
    borrow = digit < 0 ? 1 : 0
  }
  const key = keys.counts(type)
  tx.add(key, operand)
  if (waiting + leased + dead + remembered + alarms < 0) tx.compareAndClear(key, ZERO)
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
    const digitAt = (index: number): number =>
      digits.readUInt32LE(index * DIGIT) + digits.readInt32LE(index * DIGIT + 4) * 2 ** 32
    const countAt = (index: number): number =>
      digitAt(index) + (index > 0 && digitAt(index - 1) < 0 ? 1 : 0)
    byType.set(type, {
      waiting: countAt(0),
      leased: countAt(1),
      dead: countAt(2),
      remembered: countAt(3),
      alarms: countAt(4),
    })
  }
  return byType
}

export function totalOf(byType: CountsByType): Counts {
  const total = { ...NO_COUNTS }
  for (const { waiting, leased, dead, remembered, alarms } of byType.values()) {
    total.waiting += waiting
    total.leased += leased
    total.dead += dead
    total.remembered += remembered
    total.alarms += alarms
  }
  return total
}

export type Tally = Map<string, Record<keyof Counts, number>>

export function addTally(total: Tally, part: CountsByType): void {
  for (const [type, counts] of part) {
    const sum = ensure(total, type, () => ({ ...NO_COUNTS }))
    for (const name of COUNT_NAMES) sum[name] += counts[name]
  }
}
