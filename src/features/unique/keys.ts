import { decode, encode, records } from '../../base/records.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'

export const UNIQUE_ID = 0

export interface UniqueTrait {
  readonly key: string
  readonly events: number
  readonly dueAt: number
}

export function uniqueOf(item: Item): UniqueTrait {
  return item.record.traits?.unique as UniqueTrait
}

export function keyOf({ keys }: TenantScope, item: Item): Buffer {
  return keys.feature(UNIQUE_ID).key(item.type, uniqueOf(item).key)
}

export async function readIds({ tx }: TenantScope, key: Buffer): Promise<string[]> {
  const stored = decode(records.UniqueKey, await tx.get(key))
  return [stored?.current ?? '', stored?.next ?? ''].filter((id) => id !== '')
}

export function writeIds(
  { tx }: TenantScope,
  key: Buffer,
  [current, next]: readonly string[],
): void {
  if (current === undefined) tx.clear(key)
  else tx.set(key, encode(records.UniqueKey, { current, next }))
}
