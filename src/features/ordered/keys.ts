import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'

export const ORDERED_ID = 1

type Trait = { readonly key: string; readonly sequence: number; readonly dueAt: number }

export function isOrdered({ record }: Item): boolean {
  return Boolean(record.traits?.ordered)
}

export function orderedOf({ record }: Item): Trait {
  return record.traits?.ordered as Trait
}

export function rowOf({ keys }: TenantScope, item: Item): Buffer {
  return keys.feature(ORDERED_ID).key(orderedOf(item).key, orderedOf(item).sequence)
}

/** The last sequence number in the key's line, or zero if the line is empty. */
export async function lastInLine({ tx, keys }: TenantScope, key: string): Promise<number> {
  const space = keys.feature(ORDERED_ID)
  const [row] = (await tx.getRange(space.range(key), { limit: 1, reverse: true })).rows
  return row ? Number(space.parts(row[0])[1]) : 0
}

export async function firstInLine(
  { tx, keys }: TenantScope,
  key: string,
): Promise<{ row: Buffer; id: string } | undefined> {
  const [row] = (await tx.getRange(keys.feature(ORDERED_ID).range(key), { limit: 1 })).rows
  return row && { row: row[0], id: row[1].toString() }
}
