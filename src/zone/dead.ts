import { decode, encode, records } from '../base/records.js'
import { readInOrder } from '../store/paging.js'
import type { Row } from '../store/store.js'
import { addCounts, readCounts } from './counts.js'
import { freeId, markIdDead } from './id-entry.js'
import {
  type Item,
  placeholderPlace,
  rawRecord,
  type StoredItem,
  toRecord,
  withFailure,
} from './item.js'
import { countsOnRemoval, putItem, takeItem } from './order.js'
import { clearChunks, storePayload } from './payload.js'
import type { Zone } from './zone.js'
import { recordChange } from './zone.js'

const DAMAGED = 'CORRUPT_RECORD'

export interface DeadItem extends Item {
  readonly diedAt: number
}

/**
 * Stores an item as dead. The caller has taken it out of the order or its lease, and updates the
 * counts.
 */
export function putDead(zone: Zone, item: Item, now: number): void {
  const { id, type, priority, uid } = item
  const record = storePayload(zone, item)
  zone.tx.set(
    zone.keys.dead(id),
    encode(records.DeadItem, { diedAt: now, type, priority, uid, item: record }),
  )
  markIdDead(zone, id)
  recordChange(zone, 'dead', item)
}

/** Stores an item as dead because `what` could not be decoded. The caller updates the counts. */
export function putDamagedAsDead(zone: Zone, item: Item, what: string, now: number): void {
  const message = `The stored ${what} could not be decoded`
  const attempt = item.record.errorCount + 1
  const failure = { at: now, attempt, name: DAMAGED, message, stack: '' }
  // If the record does not refer to the item's chunks, they could never be read again.
  if (item.record.chunkedBytes === 0) clearChunks(zone, item.uid)
  putDead(zone, { ...item, record: withFailure(item.record, failure) }, now)
}

/** Moves the damaged among these items from the order to the dead, and returns the others. */
export function setAsideDamaged(
  zone: Zone,
  items: readonly StoredItem[],
  now: number,
): StoredItem[] {
  for (const item of items) {
    if (item.damage === undefined) continue
    takeItem(zone, item)
    putDamagedAsDead(zone, item, item.damage === 'key' ? 'key' : 'record', now)
    addCounts(zone, item.type, { ...countsOnRemoval(item), dead: 1 })
  }
  return items.filter(({ damage }) => damage === undefined)
}

export async function readDead(zone: Zone, id: string): Promise<DeadItem | undefined> {
  const key = zone.keys.dead(id)
  const value = await zone.tx.get(key)
  const item = value && parseDead(zone, [key, value])
  return item?.diedAt === 0 ? { ...item, type: await inferDeadType(zone) } : item
}

/**
 * Infers the type of a dead item that cannot be decoded. The item is still counted, so its type is
 * one whose dead count exceeds its readable dead items.
 */
async function inferDeadType(zone: Zone): Promise<string> {
  const left = new Map<string, number>()
  for (const [type, { dead }] of await readCounts(zone)) if (dead > 0) left.set(type, dead)
  for await (const row of readInOrder(zone.tx, zone.keys.section('dead'))) {
    if (left.size <= 1) break
    const { type, diedAt } = parseDead(zone, row)
    if (diedAt === 0) continue
    const others = (left.get(type) ?? 0) - 1
    if (others > 0) left.set(type, others)
    else left.delete(type)
  }
  return left.keys().next().value ?? ''
}

/** Whether the item holds bytes that could not be decoded, in place of its payload. */
export function isBeyondRepair(item: DeadItem): boolean {
  return item.diedAt === 0 || hasDamagedRecord(item)
}

export function hasDamagedRecord({ record }: Item): boolean {
  return record.enqueuedAt === 0 && record.failures.at(-1)?.name === DAMAGED
}

export function parseDead({ keys }: Zone, [key, value]: Row): DeadItem {
  const id = keys.nameIn(key) ?? ''
  const dead = decode(records.DeadItem, value)
  if (!dead?.item)
    return { ...placeholderPlace('', key), id, indexed: true, record: rawRecord(value), diedAt: 0 }
  const { diedAt, type, priority, uid } = dead
  const record = toRecord(dead.item as records.Item)
  return { id, type, priority, uid, vestsAt: diedAt, indexed: true, record, diedAt }
}

/** A dead item with a fresh set of attempts, starting now. It keeps its id and its failures. */
export function withFreshAttempts(item: DeadItem, now: number): Item {
  return {
    ...item,
    vestsAt: now,
    record: { ...item.record, errorCount: 0, lostLeases: 0, revivedAt: now },
  }
}

export function revive(zone: Zone, item: Item): void {
  zone.tx.clear(zone.keys.dead(item.id))
  putItem(zone, item)
  addCounts(zone, item.type, { dead: -1, waiting: 1 })
}

export function removeDead(zone: Zone, item: DeadItem): void {
  zone.tx.clear(zone.keys.dead(item.id))
  freeId(zone, item.id)
  clearChunks(zone, item.uid)
  addCounts(zone, item.type, { dead: -1 })
  recordChange(zone, 'purged', item)
}
