// A unique key records its current item, and perhaps a next item, which was enqueued while the
// current item ran and is blocked until that ends. An enqueue merges into the key's pending item,
// the one that has not started, if there is one (`merge.ts`). Reading the pending item conflicts
// with the visit that leases it, so no payload is merged into an item that is already running.

import { groupBy } from '../../base/collections.js'
import { QuickError } from '../../base/errors.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { BLOCKED, type Item } from '../../zone/item.js'
import { type ItemChange, isEnd } from '../../zone/zone.js'
import { findWaiting } from '../blocking.js'
import type { Feature } from '../feature.js'
import { findable, withTraits } from '../traits.js'
import { handOverKey } from './hand-over-key.js'
import { keyOf, readIds, UNIQUE_ID, uniqueOf, writeIds } from './keys.js'
import { absorb, dueAfter, storeAbsorbed, type UniqueRequest } from './merge.js'
import { uniqueOption } from './options.js'
import { verify } from './verify.js'
import { why } from './why.js'

const requests = new WeakMap<object, UniqueRequest>()

export const uniqueKeys: Feature = {
  name: 'unique',
  id: UNIQUE_ID,
  options: { unique: uniqueOption },

  tag(item, given, job) {
    const option = given.unique as ReturnType<typeof uniqueOption> | undefined
    if (option === undefined) return item
    const conflicting = ['id', 'orderKey'].find((name) => name in given)
    if (conflicting)
      throw new QuickError(
        'INVALID_ARGUMENT',
        `Both unique and ${conflicting} are set. Give only one of them`,
      )
    const {
      key,
      onConflict = 'keep',
      maxWait = Number.POSITIVE_INFINITY,
      maxEvents = Number.POSITIVE_INFINITY,
    } = option
    const request = { onConflict, maxWait, maxEvents, job }
    const unique = { key, events: 1, dueAt: dueAfter(item, 1, item, request) }
    requests.set(unique, request)
    return findable(withTraits({ ...item, vestsAt: unique.dueAt }, { unique }))
  },

  async admit(scope, given) {
    const placed = new Map<Item, Item | string>()
    const writes = await Promise.all(
      byKey(scope, given, (item) => item).map((duplicates) =>
        admitDuplicates(scope, duplicates, placed),
      ),
    )
    return {
      items: given.map((item) => placed.get(item) ?? item),
      write: () => Promise.all(writes.map((write) => write())),
    }
  },

  // The item's unique key was freed when it died, and may be another item's by now.
  revive: async (_, item) => withTraits(item, { unique: undefined }),

  async onChanges(scope, changes) {
    await Promise.all(
      byKey(scope, changes.filter(isEnd), ({ item }) => item).map(async (ends) => {
        const key = keyOf(scope, (ends[0] as ItemChange).item)
        const left = (await readIds(scope, key)).filter(
          (id) => !ends.some(({ item }) => item.id === id),
        )
        await handOverKey(scope, key, left)
      }),
    )
  },

  verify,
  why,
}

/** Merges new items of one key into the key's pending item, or else into the first of them. */
async function admitDuplicates(
  scope: TenantScope,
  duplicates: readonly Item[],
  placed: Map<Item, Item | string>,
): Promise<() => unknown> {
  const first = duplicates[0] as Item
  const key = keyOf(scope, first)
  const stored = await readIds(scope, key)
  const found = await Promise.all(stored.map((id) => findWaiting(scope.jobs, id)))
  const ids = stored.filter((_, index) => found[index] !== undefined)
  const last = found.findLast((item) => item !== undefined)
  // An item that has snoozed is in the middle of its run.
  const pending =
    typeof last === 'object' && !last.damage && !scope.cluster.features.suspension(last)
      ? last
      : undefined

  let item = pending ?? (ids.length > 0 ? { ...first, vestsAt: BLOCKED } : first)
  for (const duplicate of pending ? duplicates : duplicates.slice(1)) {
    item = await absorb(scope, item, duplicate, requests.get(uniqueOf(duplicate)) as UniqueRequest)
    placed.set(duplicate, item.id)
  }
  if (pending) return () => storeAbsorbed(scope, pending, item)
  placed.set(first, item)
  return () => writeIds(scope, key, [...ids.slice(-1), item.id])
}

function byKey<T>(scope: TenantScope, values: readonly T[], itemOf: (value: T) => Item): T[][] {
  const keyed = values.filter((value) => itemOf(value).record.traits?.unique)
  return [...groupBy(keyed, (value) => keyOf(scope, itemOf(value)).toString('latin1')).values()]
}
