// A unique key has a current item, and perhaps a next one that was enqueued while the current one
// ran. Reading the pending twin conflicts with the visit that takes it, so no payload is overlooked.

import { integer, oneOf, options, text } from '../base/checks.js'
import { groupBy } from '../base/collections.js'
import { type Duration, duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { decode, encode, records } from '../base/records.js'
import { show } from '../base/show.js'
import { FEATURE, type Feature, findable, type JobFacts, withTraits } from '../tenant/feature.js'
import type { EncodedPayload } from '../tenant/new-item.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import {
  BLOCKED,
  findWaiting,
  isHeldBack,
  replaceWaiting,
  unblock,
} from '../tenant/waiting-item.js'
import type { Item, StoredItem } from '../zone/item.js'
import { clearChunks, loadPayload, storePayload } from '../zone/payload.js'
import { type ItemChange, isEnd } from '../zone/zone.js'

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

type Merge = (pending: unknown, incoming: unknown) => unknown

/** What an enqueue asked for. It is not stored, since it may hold a function. */
interface Request {
  readonly onConflict: 'keep' | 'replace' | Merge
  readonly maxWait: number
  readonly maxEvents: number
  readonly job: JobFacts
}

type Trait = { readonly key: string; readonly events: number; readonly dueAt: number }

const requests = new WeakMap<object, Request>()

const keyText = text(LIMITS.idBytes)
const uniqueFields = options({
  key: keyText,
  onConflict: (value, name): Request['onConflict'] =>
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
    const unique = { key, events: 1, dueAt: dueAt(item, 1, item, request) }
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
        writeIds(scope, key, left)
        if (left[0]) await unblock(scope, left[0], (item) => traitOf(item).dueAt)
      }),
    )
  },

  async describe(scope, item) {
    if (!item.record.traits?.unique) return undefined
    const { key, events } = traitOf(item)
    const [twin] = isHeldBack(item) ? await readIds(scope, keyOf(scope, item)) : []
    return {
      facts: { unique: { key, events } },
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
}

/** Folds the enqueues of one key into its pending item, or into the first of them. */
async function admitTwins(
  scope: TenantScope,
  twins: readonly Item[],
  placed: Map<Item, Item | string>,
): Promise<() => void> {
  const first = twins[0] as Item
  const key = keyOf(scope, first)
  const stored = await readIds(scope, key)
  const found = await Promise.all(stored.map((id) => findWaiting(scope.jobs, id)))
  const ids = stored.filter((_, index) => found[index] !== undefined)
  const last = found.findLast((item) => item !== undefined)
  // An item that has snoozed is in the middle of its run.
  const pending =
    typeof last === 'object' && !last.damage && !last.record.traits?.snooze ? last : undefined

  let item = pending ?? first
  for (const twin of pending ? twins : twins.slice(1)) {
    item = await absorb(scope, item, twin)
    placed.set(twin, item.id)
  }
  const isBlocked = ids.length > (pending ? 1 : 0)
  item = { ...item, vestsAt: isBlocked ? BLOCKED : traitOf(item).dueAt }
  if (pending === undefined) placed.set(first, item)

  return () => {
    if (pending === undefined) writeIds(scope, key, [...ids.slice(-1), item.id])
    else rewrite(scope, pending, item)
  }
}

function rewrite(scope: TenantScope, pending: StoredItem, item: Item): void {
  if (pending.record.chunkedBytes > 0 && item.record.chunkedBytes === 0)
    clearChunks(scope.jobs, item.uid)
  replaceWaiting(scope, pending, { ...item, record: storePayload(scope.jobs, item) })
}

async function absorb(scope: TenantScope, pending: Item, twin: Item): Promise<Item> {
  const request = requests.get(traitOf(twin)) as Request
  const { key, events } = traitOf(pending)
  const unique = { key, events: events + 1, dueAt: dueAt(pending, events + 1, twin, request) }
  const replacement = await payloadAfter(scope, pending, twin, request)
  const record = replacement
    ? { ...pending.record, ...replacement, chunkedBytes: 0 }
    : pending.record
  return withTraits({ ...pending, record }, { unique })
}

async function payloadAfter(
  scope: TenantScope,
  pending: Item,
  twin: Item,
  { onConflict, job }: Request,
): Promise<EncodedPayload | undefined> {
  if (onConflict === 'keep') return undefined
  const incoming = { encoding: twin.record.encoding, payload: twin.record.payload }
  const payload = onConflict === 'replace' ? undefined : await loadPayload(scope.jobs, pending)
  if (onConflict === 'replace' || payload === undefined) return incoming
  const merged = job.encode(
    onConflict(job.parse({ encoding: pending.record.encoding, payload }), job.parse(incoming)),
    'The merged payload',
  )
  await job.validate(merged, 'The merged payload')
  return merged
}

/** An enqueue with a delay puts the time off, within the bounds. One without does not cost the item its place. */
function dueAt(
  pending: Item,
  events: number,
  latest: Item,
  { maxWait, maxEvents }: Request,
): number {
  const { enqueuedAt } = latest.record
  const before = pending.record.traits?.unique
    ? pending.vestsAt === BLOCKED
      ? traitOf(pending).dueAt
      : pending.vestsAt
    : latest.vestsAt
  if (events >= maxEvents || latest.vestsAt <= enqueuedAt) return Math.min(before, enqueuedAt)
  return Math.min(latest.vestsAt, pending.record.enqueuedAt + maxWait)
}

function traitOf(item: Item): Trait {
  return item.record.traits?.unique as Trait
}

function keyOf({ keys }: TenantScope, item: Item): Buffer {
  return keys.feature(FEATURE.unique).key(item.type, traitOf(item).key)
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
