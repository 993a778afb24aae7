import { addCounts } from './counts.js'
import { removeDead } from './dead.js'
import { freeId, readIdEntry } from './id-entry.js'
import { writeLeaseState } from './lease-record.js'
import type { Located } from './locate.js'
import { clearIdAndChunks, countsOnRemoval } from './order.js'
import { clearChunks } from './payload.js'
import type { Zone } from './zone.js'
import { recordChange } from './zone.js'

/**
 * Removes an item from wherever it is, and frees its id. A consumer that holds the item finds out
 * at its next renewal.
 */
export function removeItem(
  zone: Zone,
  found: Located,
  as: 'cancelled' | 'expired' = 'cancelled',
): void {
  if (found.where === 'dead') {
    removeDead(zone, found.item)
    return
  }
  const { item } = found
  if (found.where === 'lease') {
    const open = found.state.open.filter((position) => position !== found.position)
    writeLeaseState(zone, found.lease, { ...found.state, open })
  } else {
    zone.tx.clear(item.key)
  }
  clearIdAndChunks(zone, item)
  // A damaged record no longer says whether it had chunks.
  if (item.damage) clearChunks(zone, item.uid)
  addCounts(zone, item.type, found.where === 'lease' ? { leased: -1 } : countsOnRemoval(item))
  recordChange(zone, as, item)
}

/**
 * Frees an id that `locate` did not find, and says whether it did. If the item was lost with a
 * damaged record, its id entry would otherwise keep the id taken for ever.
 */
export async function freeDanglingId(zone: Zone, id: string): Promise<boolean> {
  const entry = await readIdEntry(zone, id)
  if (entry === undefined || entry.state === 'remembered') return false
  freeId(zone, id)
  return true
}
