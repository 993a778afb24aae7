import type { Item } from '../../zone/item.js'

/** One lost lease is usually a deploy or a crash. After two, the item itself may be the cause. */
const SUSPECT_AFTER = 2

/** A suspect is an item that may be crashing the processes that run it (a poison item). */
export function isSuspect({ record }: Item): boolean {
  return record.lostLeases >= SUSPECT_AFTER
}
