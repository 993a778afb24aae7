// An ordering key has a line of item ids. Only the first is in play, and the others are blocked.
// An enqueue reads the end of the line, so enqueues on one key commit in the order of their numbers.

import { text } from '../../base/checks.js'
import { groupBy } from '../../base/collections.js'
import { LIMITS } from '../../base/limits.js'
import { show } from '../../base/show.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import { isEnd } from '../../zone/zone.js'
import { BLOCKED, findWaiting, isHeldBack, unblock } from '../blocking.js'
import { FEATURE, type Feature, findable, withTraits } from '../feature.js'

type Trait = { readonly key: string; readonly sequence: number; readonly dueAt: number }

export const orderedKeys: Feature = {
  id: FEATURE.ordered,
  options: { orderKey: text(LIMITS.idBytes) },

  tag(item, { orderKey }) {
    if (typeof orderKey !== 'string') return item
    return findable(
      withTraits(item, { ordered: { key: orderKey, sequence: 0, dueAt: item.vestsAt } }),
    )
  },

  async admit(scope, given) {
    const lines = groupBy(given.filter(isOrdered), (item) => traitOf(item).key)
    const placed = new Map<Item, Item>()
    await Promise.all(
      Array.from(lines, async ([key, items]) => {
        let last = await lastInLine(scope, key)
        for (const item of items) placed.set(item, inLine(item, last++))
      }),
    )
    return {
      items: given.map((item) => placed.get(item) ?? item),
      write() {
        for (const item of placed.values()) scope.tx.set(rowOf(scope, item), Buffer.from(item.id))
      },
    }
  },

  async revive(scope, dead) {
    if (!isOrdered(dead)) return dead
    const item = inLine(dead, await lastInLine(scope, traitOf(dead).key))
    scope.tx.set(rowOf(scope, item), Buffer.from(item.id))
    return item
  },

  async onChanges(scope, changes) {
    const ended = changes
      .filter(isEnd)
      .map(({ item }) => item)
      .filter(isOrdered)
    for (const item of ended) scope.tx.clear(rowOf(scope, item))
    await Promise.all(
      Array.from(new Set(ended.map((item) => traitOf(item).key)), (key) => startFirst(scope, key)),
    )
  },

  async describe(scope, item) {
    if (!isOrdered(item)) return undefined
    const { key } = traitOf(item)
    const first = isHeldBack(item) ? await firstInLine(scope, key) : undefined
    return {
      facts: { orderKey: key },
      obstacle: first && `it is behind item ${show(first.id)} under the ordering key ${show(key)}`,
    }
  },

  async auditItem(scope, item) {
    if (!isOrdered(item)) return undefined
    const [row, first] = await Promise.all([
      scope.tx.get(rowOf(scope, item)),
      firstInLine(scope, traitOf(item).key),
    ])
    if (row?.toString() !== item.id) return `Item ${item.id} is not in the line of its ordering key`
    if ((first?.id === item.id) !== isHeldBack(item)) return undefined
    return `Item ${item.id} is ${first?.id === item.id ? 'blocked at' : 'free to run before it is at'} the front of its line`
  },

  async auditRow(scope, [, id]) {
    return (await findWaiting(scope.jobs, id.toString()))
      ? undefined
      : `The line of an ordering key has ${id}, which is no item`
  },

  async repairRow(scope, [key, id]) {
    if (await findWaiting(scope.jobs, id.toString())) return
    scope.tx.clear(key)
    await startFirst(scope, String(scope.keys.feature(FEATURE.ordered).parts(key)[0]))
  },
}

function isOrdered({ record }: Item): boolean {
  return Boolean(record.traits?.ordered)
}

function traitOf({ record }: Item): Trait {
  return record.traits?.ordered as Trait
}

function inLine(item: Item, last: number): Item {
  const ordered = { key: traitOf(item).key, sequence: last + 1, dueAt: item.vestsAt }
  return withTraits({ ...item, vestsAt: last === 0 ? item.vestsAt : BLOCKED }, { ordered })
}

function rowOf({ keys }: TenantScope, item: Item): Buffer {
  return keys.feature(FEATURE.ordered).key(traitOf(item).key, traitOf(item).sequence)
}

/** Zero if the line is empty. */
async function lastInLine({ tx, keys }: TenantScope, key: string): Promise<number> {
  const space = keys.feature(FEATURE.ordered)
  const [row] = (await tx.getRange(space.range(key), { limit: 1, reverse: true })).rows
  return row ? Number(space.parts(row[0])[1]) : 0
}

async function firstInLine(
  { tx, keys }: TenantScope,
  key: string,
): Promise<{ row: Buffer; id: string } | undefined> {
  const [row] = (await tx.getRange(keys.feature(FEATURE.ordered).range(key), { limit: 1 })).rows
  return row && { row: row[0], id: row[1].toString() }
}

async function startFirst(scope: TenantScope, key: string): Promise<void> {
  const first = await firstInLine(scope, key)
  if (first === undefined || (await unblock(scope, first.id, (item) => traitOf(item).dueAt))) return
  // Its item was lost to damage.
  scope.tx.clear(first.row)
  await startFirst(scope, key)
}
