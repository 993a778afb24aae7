import type { TenantScope } from '../../tenant/tenant-scope.js'
import { unblock } from '../blocking.js'
import { uniqueOf, writeIds } from './keys.js'

/** Leaves the key to these items, of which the first may run. One that was lost to damage is dropped. */
export async function passOn(
  scope: TenantScope,
  key: Buffer,
  ids: readonly string[],
): Promise<void> {
  const [first, ...rest] = ids
  if (first === undefined || (await unblock(scope, first, (item) => uniqueOf(item).dueAt)))
    writeIds(scope, key, ids)
  else await passOn(scope, key, rest)
}
