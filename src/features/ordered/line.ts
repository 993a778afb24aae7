import type { TenantScope } from '../../tenant/tenant-scope.js'
import { BLOCKED, type Item } from '../../zone/item.js'
import { unblock } from '../blocking.js'
import { withTraits } from '../traits.js'
import { firstInLine, orderedOf } from './keys.js'

export function atEndOfLine(item: Item, last: number): Item {
  const ordered = { key: orderedOf(item).key, sequence: last + 1, dueAt: item.vestsAt }
  return withTraits({ ...item, vestsAt: last === 0 ? item.vestsAt : BLOCKED }, { ordered })
}

export async function unblockFirst(scope: TenantScope, key: string): Promise<void> {
  const first = await firstInLine(scope, key)
  if (first === undefined || (await unblock(scope, first.id, (item) => orderedOf(item).dueAt)))
    return
  // The first entry's item was lost to damage, so drop the entry and try the next.
  scope.tx.clear(first.row)
  await unblockFirst(scope, key)
}
