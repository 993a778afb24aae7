import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import { BLOCKED } from '../../zone/item.js'
import { unblock } from '../blocking.js'
import { withTraits } from '../traits.js'
import { firstInLine, traitOf } from './keys.js'

export function inLine(item: Item, last: number): Item {
  const ordered = { key: traitOf(item).key, sequence: last + 1, dueAt: item.vestsAt }
  return withTraits({ ...item, vestsAt: last === 0 ? item.vestsAt : BLOCKED }, { ordered })
}

export async function startFirst(scope: TenantScope, key: string): Promise<void> {
  const first = await firstInLine(scope, key)
  if (first === undefined || (await unblock(scope, first.id, (item) => traitOf(item).dueAt))) return
  // Its item was lost to damage.
  scope.tx.clear(first.row)
  await startFirst(scope, key)
}
