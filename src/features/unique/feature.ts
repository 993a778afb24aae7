// A unique key has a current item, and perhaps a next one that was enqueued while the current one
// ran. Reading the pending twin conflicts with the visit that takes it, so no payload is overlooked.

import { integer, oneOf, options, text } from '../../base/checks.js'
import { groupBy } from '../../base/collections.js'
import { type Duration, duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { decode, encode, records } from '../../base/records.js'
import { show } from '../../base/show.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import { type ItemChange, isEnd } from '../../zone/zone.js'
import { BLOCKED, findWaiting, isHeldBack, unblock } from '../blocking.js'
import { FEATURE, type Feature, findable, withTraits } from '../feature.js'
import {
  absorb,
  dueAfter,
  type Merge,
  storeAbsorbed,
  type UniqueRequest,
  uniqueOf,
} from './merge.js'

export interface UniqueOptions<Payload> {
  /** Unique within the tenant and the job type. */
  readonly key: string
  /** What an enqueue does to the item that is pending under the key. The default is to keep it. */
  readonly onConflict?: 'keep' | 'replace' | ((pending: Payload, incoming: Payload) => Payload)
  /** Beside `delay`: the item vests at most this long after the first enqueue, however many follow. */
  readonly maxWait?: Duration
  /** Beside `delay`: the item vests at once when it stands for this many enqueues. */
  readonly maxEvents?: number
}

const requests = new WeakMap<object, UniqueRequest>()

const keyText = text(LIMITS.idBytes)
const uniqueFields = options({
  key: keyText,
  onConflict: (value, name): UniqueRequest['onConflict'] =>
    typeof value === 'function' ? (value as Merge) : oneOf('keep', 'replace')(value, name),
  maxWait: duration(),
  maxEvents: integer(1, 1e9),
})
const uniqueOption = (value: unknown, name: string): ReturnType<typeof uniqueFields> => {
  const fields = typeof value === 'string' ? { key: value } : uniqueFields(value, name)
  keyText(fields.key, typeof value === 'string' ? name : `${name}.key`)
  return fields
}

export const uniqueKeys: Feature = {
  id: FEATURE.unique,
  options: { unique: uniqueOption },

  tag(item, given, job) {
    const option = given.unique as ReturnType<typeof uniqueOption> | undefined
    if (option === undefined) return item
    const rival = ['id', 'orderKey'].find((name) => name in given)
    if (rival)
      throw new QuickError(
        'INVALID_ARGUMENT',
        `Both unique and ${rival} are set. Give only one of them`,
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
      byKey(scope, given, (item) => item).map((twins) => admitTwins(scope, twins, placed)),
    )
    return {
      items: given.map((item) => placed.get(item) ?? item),
      write: () => Promise.all(writes.map((write) => write())),
    }
  },

  // Its key was freed when it died, and may be another item's by now.
  revive: async (_, item) => withTraits(item, { unique: undefined }),

  async onChanges(scope, changes) {
    await Promise.all(
      byKey(scope, changes.filter(isEnd), ({ item }) => item).map(async (ends) => {
        const key = keyOf(scope, (ends[0] as ItemChange).item)
        const left = (await readIds(scope, key)).filter(
          (id) => !ends.some(({ item }) => item.id === id),
        )
        await passOn(scope, key, left)
      }),
    )
  },

  async describe(scope, item) {
    if (!item.record.traits?.unique) return undefined
    const [twin] = isHeldBack(item) ? await readIds(scope, keyOf(scope, item)) : []
    return {
      facts: { unique: uniqueOf(item).key },
      obstacle: twin && `item ${show(twin)}, which has the same unique key, has not ended`,
    }
  },

  async auditItem(scope, item) {
    if (!item.record.traits?.unique) return undefined
    const place = (await readIds(scope, keyOf(scope, item))).indexOf(item.id)
    if (place === -1) return `Item ${item.id} does not hold its unique key`
    return place === 0 && isHeldBack(item) ? `Item ${item.id} is blocked by no twin` : undefined
  },

  async auditRow(scope, [key]) {
    const found = await Promise.all(
      (await readIds(scope, key)).map((id) => findWaiting(scope.jobs, id)),
    )
    if (found.length > 0 && !found.includes(undefined)) return undefined
    return `The unique key ${show(scope.keys.feature(FEATURE.unique).parts(key)[1])} is held by no item`
  },

  repairRow: async (scope, [key]) => passOn(scope, key, await readIds(scope, key)),
}

/** Folds the enqueues of one key into its pending item, or into the first of them. */
async function admitTwins(
  scope: TenantScope,
  twins: readonly Item[],
  placed: Map<Item, Item | string>,
): Promise<() => unknown> {
  const first = twins[0] as Item
  const key = keyOf(scope, first)
  const stored = await readIds(scope, key)
  const found = await Promise.all(stored.map((id) => findWaiting(scope.jobs, id)))
  const ids = stored.filter((_, index) => found[index] !== undefined)
  const last = found.findLast((item) => item !== undefined)
  // An item that has snoozed is in the middle of its run.
  const pending =
    typeof last === 'object' && !last.damage && !last.record.traits?.snooze ? last : undefined

  let item = pending ?? (ids.length > 0 ? { ...first, vestsAt: BLOCKED } : first)
  for (const twin of pending ? twins : twins.slice(1)) {
    item = await absorb(scope.jobs, item, twin, requests.get(uniqueOf(twin)) as UniqueRequest)
    placed.set(twin, item.id)
  }
  if (pending) return () => storeAbsorbed(scope, pending, item)
  placed.set(first, item)
  return () => writeIds(scope, key, [...ids.slice(-1), item.id])
}

/** Leaves the key to these items, of which the first may run. One that was lost to damage is dropped. */
async function passOn(scope: TenantScope, key: Buffer, ids: readonly string[]): Promise<void> {
  const [first, ...rest] = ids
  if (first === undefined || (await unblock(scope, first, (item) => uniqueOf(item).dueAt)))
    writeIds(scope, key, ids)
  else await passOn(scope, key, rest)
}

function keyOf({ keys }: TenantScope, item: Item): Buffer {
  return keys.feature(FEATURE.unique).key(item.type, uniqueOf(item).key)
}

function byKey<T>(scope: TenantScope, values: readonly T[], itemOf: (value: T) => Item): T[][] {
  const keyed = values.filter((value) => itemOf(value).record.traits?.unique)
  return [...groupBy(keyed, (value) => keyOf(scope, itemOf(value)).toString('latin1')).values()]
}

async function readIds({ tx }: TenantScope, key: Buffer): Promise<string[]> {
  const stored = decode(records.UniqueKey, await tx.get(key))
  return [stored?.current ?? '', stored?.next ?? ''].filter((id) => id !== '')
}

function writeIds({ tx }: TenantScope, key: Buffer, [current, next]: readonly string[]): void {
  if (current === undefined) tx.clear(key)
  else tx.set(key, encode(records.UniqueKey, { current, next }))
}
