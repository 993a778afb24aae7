import { groupBy } from '../base/collections.js'
import { addCounts } from './counts.js'
import { readIdEntry } from './id-entry.js'
import type { Item } from './item.js'
import { putItem } from './order.js'
import { storePayload } from './payload.js'
import type { Zone } from './zone.js'

// Enqueue is in two steps, all reads and then all writes, so that a refusal writes nothing.

/** The items whose ids are free. Of several items with the same id, only the first is kept. */
export async function withFreeIds(zone: Zone, items: readonly Item[]): Promise<readonly Item[]> {
  const named = items.filter(({ indexed }) => indexed)
  if (named.length === 0) return items
  const entries = await Promise.all(named.map(({ id }) => readIdEntry(zone, id)))
  const claimed = new Set<string>()
  const refused = new Set<Item>()
  for (const [index, item] of named.entries()) {
    const entry = entries[index]
    const isFree =
      entry === undefined || (entry.state === 'remembered' && entry.until <= item.record.enqueuedAt)
    if (isFree && !claimed.has(item.id)) claimed.add(item.id)
    else refused.add(item)
  }
  return items.filter((item) => !refused.has(item))
}

export function insertItems(zone: Zone, items: readonly Item[]): void {
  for (const item of items) {
    const record = storePayload(zone, item)
    putItem(zone, record === item.record ? item : { ...item, record })
  }
  for (const [type, ofType] of groupBy(items, ({ type }) => type)) {
    addCounts(zone, type, { waiting: ofType.length })
  }
}

/**
 * Starts the id reads of an enqueue that is queued behind others in its transaction, so that many
 * enqueues cost one round trip.
 */
export function prefetchIds(zone: Zone, items: readonly Item[]): void {
  // Errors are ignored here: the enqueue gets them again from its own read.
  for (const { id, indexed } of items) if (indexed) readIdEntry(zone, id).catch(() => {})
}
