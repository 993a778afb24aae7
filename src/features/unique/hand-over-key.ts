import type { TenantScope } from '../../tenant/tenant-scope.js'
import { unblock } from '../blocking.js'
import { uniqueOf, writeIds } from './keys.js'

/**
 * Gives the key to these items, and unblocks the first. A first item that was lost to damage is
 * dropped.
 */
export async function handOverKey(
  scope: TenantScope,
  key: Buffer,
  ids: readonly string[],
): Promise<void> {
  const [first, ...rest] = ids
  if (first === undefined || (await unblock(scope, first, (item) => uniqueOf(item).dueAt)))
    writeIds(scope, key, ids)
  else await handOverKey(scope, key, rest)
}
