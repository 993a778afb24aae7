import { findWaiting, isHeldBack } from '../blocking.js'
import type { FeatureChecks } from '../feature.js'
import { firstInLine, isOrdered, ORDERED_ID, orderedOf, rowOf } from './keys.js'
import { unblockFirst } from './line.js'

export const verify: FeatureChecks = {
  async item(scope, item) {
    if (!isOrdered(item)) return undefined
    const [row, first] = await Promise.all([
      scope.tx.get(rowOf(scope, item)),
      firstInLine(scope, orderedOf(item).key),
    ])
    if (row?.toString() !== item.id) return `Item ${item.id} is not in the line of its ordering key`
    if ((first?.id === item.id) !== isHeldBack(scope, item)) return undefined
    return `Item ${item.id} is ${first?.id === item.id ? 'blocked at' : 'free to run before it is at'} the front of its line`
  },

  async row(scope, [, id]) {
    return (await findWaiting(scope.jobs, id.toString()))
      ? undefined
      : `The line of an ordering key has ${id}, which is no item`
  },

  async repair(scope, [key, id]) {
    if (await findWaiting(scope.jobs, id.toString())) return
    scope.tx.clear(key)
    await unblockFirst(scope, String(scope.keys.feature(ORDERED_ID).parts(key)[0]))
  },
}
