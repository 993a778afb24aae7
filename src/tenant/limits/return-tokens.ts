import { groupBy } from '../../base/collections.js'
import type { Outcome } from '../../zone/outcome.js'
import type { TenantScope } from '../tenant-scope.js'
import { WHOLE_TENANT } from './admission.js'

export function returnsToken(outcome: Outcome): boolean {
  return outcome.kind === 'requeue' && outcome.unstarted === true
}

/**
 * A visit takes a rate limit's token for each item that it leases, but only a start spends it. This
 * gives back the tokens of the items that were handed back. `unstarted` has each one's job type.
 */
export async function returnTokens(
  scope: TenantScope,
  unstarted: readonly string[],
): Promise<void> {
  if (unstarted.length === 0) return
  const settings = await scope.settings()
  const byType = groupBy(unstarted, (type) => type).set(WHOLE_TENANT, [...unstarted])
  const rateOf = (type: string) =>
    (type === WHOLE_TENANT ? settings : settings.types.get(type))?.rateLimit
  // Reading the pointer conflicts with visits, so a tenant with no rate limit is spared it.
  if (![...byType.keys()].some((type) => Number.isFinite(rateOf(type)?.max))) return

  const { tx, keys, cluster } = scope
  const pointer = await cluster.topLevel.readPointer(tx, keys.name)
  if (!pointer?.buckets.length) return
  const buckets = pointer.buckets.map((bucket) => {
    const tokens = bucket.tokens + (byType.get(bucket.type)?.length ?? 0)
    return { ...bucket, tokens: Math.min(tokens, rateOf(bucket.type)?.burst ?? bucket.tokens) }
  })
  cluster.topLevel.requeuePointer(tx, keys.name, pointer, { ...pointer, buckets })
  // The pointer may be asleep until the next token is earned.
  scope.wake()
}
