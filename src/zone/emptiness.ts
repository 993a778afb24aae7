import type { KeyRange } from '../store/store.js'
import type { Zone } from './zone.js'

/**
 * Whether the zone holds nothing that a consumer must come back for. It reads the keys, not the
 * counts, and adds read conflicts, so that `tx` conflicts with an enqueue that commits first.
 */
export async function isProvablyEmpty({ tx, keys }: Zone): Promise<boolean> {
  const isEmpty = async (range: KeyRange): Promise<boolean> =>
    (await tx.getRange(range, { limit: 1 })).rows.length === 0
  // Most empty zones have no keys at all. The others have only dead items.
  if (await isEmpty(keys.space.range())) return true
  const sections = ['order', 'leaseStates', 'remembered', 'alarms'] as const
  return (await Promise.all(sections.map((name) => isEmpty(keys.section(name))))).every(Boolean)
}
