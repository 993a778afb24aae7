import { singleKey } from '../store/keys.js'
import { readCounts } from './counts.js'
import { type DeadItem, readDead } from './dead.js'
import { readIdEntry } from './id-entry.js'
import { readItem, type StoredItem } from './item.js'
import { parseGeneratedId } from './item-id.js'
import { type LeasedItem, leasedItems } from './lease-record.js'
import type { Zone } from './zone.js'

export type Located =
  | { readonly where: 'order'; readonly item: StoredItem }
  | { readonly where: 'dead'; readonly item: DeadItem }
  | ({ readonly where: 'lease' } & LeasedItem)

/**
 * Finds an item by id, with a read conflict on where it is. A generated id does not say its type,
 * so each type that the zone holds is tried, unless the caller knows it.
 */
export async function locate(
  zone: Zone,
  id: string,
  knownType?: string,
): Promise<Located | undefined> {
  const entry = await readIdEntry(zone, id)
  if (entry?.state === 'remembered') return undefined
  if (entry?.state === 'dead') {
    const item = await readDead(zone, id)
    return item && { where: 'dead', item }
  }
  const candidateKeys = entry ? [entry.key] : await keysOfGeneratedId(zone, id, knownType)
  if (candidateKeys.length === 0) return undefined
  const values = await Promise.all(candidateKeys.map((key) => zone.tx.get(key)))
  for (const [index, key] of candidateKeys.entries()) {
    const value = values[index]
    if (value !== undefined) return { where: 'order', item: readItem(zone.keys, [key, value]) }
  }
  for await (const leased of leasedItems(
    zone,
    knownType ?? (entry && zone.keys.nameIn(entry.key)),
  )) {
    const found = leased.find(({ item }) => item.id === id)
    if (found === undefined) continue
    zone.tx.addReadConflict(singleKey(zone.keys.leaseState(found.lease)))
    return { where: 'lease', ...found }
  }
  return undefined
}

async function keysOfGeneratedId(zone: Zone, id: string, knownType?: string): Promise<Buffer[]> {
  const place = parseGeneratedId(id)
  if (place === undefined) return []
  const types = knownType === undefined ? [...(await readCounts(zone)).keys()] : [knownType]
  return types.map((type) => zone.keys.item({ ...place, type, id, indexed: false }))
}
