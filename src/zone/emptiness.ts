import type { Zone } from './zone.js'

/**
 * Whether the zone holds nothing that a consumer must come back for. These are not snapshot reads,
 * and they are of the keys and not of the counts: an enqueue that commits first is a conflict.
 */
export async function isProvablyEmpty({ tx, keys }: Zone): Promise<boolean> {
  const sections = ['order', 'leaseStates', 'remembered'] as const
  const pages = await Promise.all(
    sections.map((name) => tx.getRange(keys.section(name), { limit: 1 })),
  )
  return pages.every(({ rows }) => rows.length === 0)
}
