// Each ordering key has a line: the ids of its items, by sequence number. Only the first item may
// run. The others are blocked, and the transaction that ends an item unblocks the next. An enqueue
// reads the end of the line, so enqueues on one key commit in the order of their sequence numbers.

import { text } from '../../base/checks.js'
import { groupBy } from '../../base/collections.js'
import { LIMITS } from '../../base/limits.js'
import type { Item } from '../../zone/item.js'
import { isEnd } from '../../zone/zone.js'
import type { Feature } from '../feature.js'
import { findable, withTraits } from '../traits.js'
import { isOrdered, lastInLine, ORDERED_ID, orderedOf, rowOf } from './keys.js'
import { atEndOfLine, unblockFirst } from './line.js'
import { verify } from './verify.js'
import { why } from './why.js'

export const orderedKeys: Feature = {
  name: 'ordered',
  id: ORDERED_ID,
  options: { orderKey: text(LIMITS.idBytes) },

  tag(item, { orderKey }) {
    if (typeof orderKey !== 'string') return item
    return findable(
      withTraits(item, { ordered: { key: orderKey, sequence: 0, dueAt: item.vestsAt } }),
    )
  },

  async admit(scope, given) {
    const lines = groupBy(given.filter(isOrdered), (item) => orderedOf(item).key)
    const placed = new Map<Item, Item>()
    await Promise.all(
      Array.from(lines, async ([key, items]) => {
        let last = await lastInLine(scope, key)
        for (const item of items) placed.set(item, atEndOfLine(item, last++))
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
    const item = atEndOfLine(dead, await lastInLine(scope, orderedOf(dead).key))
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
      Array.from(new Set(ended.map((item) => orderedOf(item).key)), (key) =>
        unblockFirst(scope, key),
      ),
    )
  },

  verify,
  why,
}
