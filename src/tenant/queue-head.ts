import { decodeJson } from '../base/json.js'
import { setAsideDamaged } from '../zone/dead.js'
import { Head, vestedBy } from '../zone/head.js'
import { itemBytes, type StoredItem } from '../zone/item.js'
import { loadPayload } from '../zone/payload.js'
import type { Zone } from '../zone/zone.js'

/** The one type of a zone that is used on its own. */
export const UNTYPED = ''
/** A peek or a dequeue returns fewer items rather than pass this. */
const RESULT_BYTES = 16_000_000
/** What one dequeue may rewrite. */
const INLINE_BYTES = 2_000_000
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
  let inlineBytes = INLINE_BYTES
  while (found.length < limit && bytes > 0 && inlineBytes > 0) {
    const page = await head.next({
      items: predicate ? FILTER_PAGE : limit - found.length,
      bytes,
      inlineBytes,
    })
    if (page.length === 0) break
    for (const entry of (
      await Promise.all(page.map((stored) => load<T>(zone, stored, now)))
    ).flat()) {
      if (found.length === limit || (predicate && !predicate(entry.item))) continue
      found.push(entry)
      bytes -= itemBytes(entry.stored)
      inlineBytes -= entry.stored.value.length
    }
  }
  return found
}

export async function vestedIds(zone: Zone, limit: number, now: number): Promise<string[]> {
  const head = new Head(zone, [UNTYPED], vestedBy(now))
  const items = await head.next({ items: limit, bytes: Number.POSITIVE_INFINITY })
  return setAsideDamaged(zone, items, now).map(({ id }) => id)
}

async function load<T>(zone: Zone, stored: StoredItem, now: number): Promise<Found<T>[]> {
  const decoded = stored.damage ? undefined : tryDecode(await loadPayload(zone, stored))
  if (decoded === undefined) {
    setAsideDamaged(zone, [{ ...stored, damage: stored.damage ?? 'value' }], now)
    return []
  }
  const { id, priority, vestsAt, record } = stored
  const times = { vestsAt: new Date(vestsAt), enqueuedAt: new Date(record.enqueuedAt) }
  return [
    {
      stored,
      item: {
        id,
        payload: decoded.payload as T,
        priority,
        ...times,
        errorCount: record.errorCount,
      },
    },
  ]
}

function tryDecode(bytes: Buffer | undefined): { payload: unknown } | undefined {
  try {
    return bytes && { payload: decodeJson(bytes) }
  } catch {
    return undefined
  }
}
