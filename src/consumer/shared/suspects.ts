import type { Item } from '../../zone/item.js'

/** One lost lease is usually a deploy or a crash. Two may be the item's own doing. */
const SUSPECT_AFTER = 2

export function isSuspect({ record }: Item): boolean {
  return record.lostLeases >= SUSPECT_AFTER
}
