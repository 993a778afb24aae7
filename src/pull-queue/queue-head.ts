import { decodeJson } from '../base/json.js'
import { setAsideDamaged } from '../zone/dead.js'
import { Head, vestedBy } from '../zone/head.js'
import { itemBytes, type StoredItem } from '../zone/item.js'
import { loadPayload } from '../zone/payload.js'
import { bytesToMove } from '../zone/transaction-bytes.js'
import type { Zone } from '../zone/zone.js'

/** The job type of every item in a pull queue. */
export const UNTYPED = ''
/** A peek or a dequeue returns fewer items once their bytes reach this. */
const RESULT_BYTES = 16_000_000
/** What one call may add to its transaction, by leasing items or setting them aside. */
const WRITE_BYTES = 4_000_000
const FILTER_PAGE = 200

export interface QueueItem<T> {
  readonly id: string
  readonly payload: T
  readonly priority: number
  readonly vestsAt: Date
  readonly enqueuedAt: Date
  readonly errorCount: number
}

interface Found<T> {
  readonly stored: StoredItem
  readonly item: QueueItem<T>
}

interface Query<T> {
  readonly limit: number
  readonly now: number
  readonly predicate?: (item: QueueItem<T>) => boolean
}

/** The first vested items that match, with their payloads. Damaged ones are set aside on the way. */
export async function vestedItems<T>(
  zone: Zone,
  { limit, now, predicate }: Query<T>,
): Promise<Found<T>[]> {
  const head = new Head(zone, [UNTYPED], vestedBy(now))
  const found: Found<T>[] = []
  let bytes = RESULT_BYTES
  let writeBytes = WRITE_BYTES
  for (;;) {
    const items = predicate ? FILTER_PAGE : limit - found.length
    const page = await head.next({ items, bytes, inlineBytes: writeBytes })
    if (page.length === 0) return found
    const loaded = await Promise.all(page.map((stored) => load<T>(zone, stored)))
    for (const [index, stored] of page.entries()) {
      const item = loaded[index]
      if (item && predicate && !predicate(item)) continue
      if (item) found.push({ stored, item })
      else setAsideDamaged(zone, [{ ...stored, damage: stored.damage ?? 'value' }], now)
      bytes -= itemBytes(stored)
      writeBytes -= bytesToMove(stored)
      if (found.length === limit || bytes <= 0 || writeBytes <= 0) return found
    }
  }
}

/** Like `vestedItems`, without reading a payload. */
export async function vestedIds(zone: Zone, limit: number, now: number): Promise<string[]> {
  const head = new Head(zone, [UNTYPED], vestedBy(now))
  const ids: string[] = []
  let writeBytes = WRITE_BYTES
  for (;;) {
    const page = await head.next({ items: limit - ids.length, bytes: Number.POSITIVE_INFINITY })
    if (page.length === 0) return ids
    for (const stored of page) {
      if (setAsideDamaged(zone, [stored], now).length > 0) ids.push(stored.id)
      else writeBytes -= bytesToMove(stored)
      if (writeBytes <= 0) return ids
    }
  }
}

/** Undefined if the item is damaged. */
async function load<T>(zone: Zone, stored: StoredItem): Promise<QueueItem<T> | undefined> {
  const decoded = stored.damage ? undefined : tryDecode(await loadPayload(zone, stored))
  if (decoded === undefined) return undefined
  const { id, priority, vestsAt, record } = stored
  return {
    id,
    payload: decoded.payload as T,
    priority,
    vestsAt: new Date(vestsAt),
    enqueuedAt: new Date(record.enqueuedAt),
    errorCount: record.errorCount,
  }
}

function tryDecode(bytes: Buffer | undefined): { payload: unknown } | undefined {
  try {
    return bytes && { payload: decodeJson(bytes) }
  } catch {
    return undefined
  }
}
