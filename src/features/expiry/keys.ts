import type { Subspace } from '../../store/keys.js'
import { readAll } from '../../store/paging.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import type { Alarm } from '../../zone/zone-keys.js'

export const EXPIRY_ID = 2

export function countsOf({ keys }: TenantScope): Subspace {
  return keys.feature(EXPIRY_ID)
}

/** By job type, how many of the tenant's items have ever expired. */
export async function readExpired(scope: TenantScope): Promise<Map<string, number>> {
  const space = countsOf(scope)
  const rows = await readAll(scope.tx, space.range(), { snapshot: true })
  return new Map(
    rows.map(([key, value]) => [
      space.firstName(key) ?? '',
      Number(Buffer.concat([value], 8).readBigInt64LE()),
    ]),
  )
}

export function deadlineOf({ record }: Item): number {
  return record.traits?.expiresAt ?? 0
}

export function alarmOf(item: Item): Alarm {
  return { at: deadlineOf(item), owner: EXPIRY_ID, name: item.id }
}
