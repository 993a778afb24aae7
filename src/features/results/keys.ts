import { decode, records } from '../../base/records.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import type { Alarm } from '../../zone/zone-keys.js'

export const RESULTS_ID = 4

export function resultKey(keys: TenantKeys, id: string): Buffer {
  return keys.feature(RESULTS_ID).key(id)
}

export async function readStored(
  { tx, keys }: TenantScope,
  id: string,
): Promise<records.Result | undefined> {
  return decode(records.Result, await tx.get(resultKey(keys, id)))
}

export function keepOf({ record }: Item): number {
  return record.traits?.keepFor ?? 0
}

export function alarmOf(id: string, at: number): Alarm {
  return { at, owner: RESULTS_ID, name: id }
}
