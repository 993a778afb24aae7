import { show } from '../../base/show.js'
import { findWaiting, isHeldBack } from '../blocking.js'
import type { FeatureChecks } from '../feature.js'
import { handOverKey } from './hand-over-key.js'
import { keyOf, readIds, UNIQUE_ID } from './keys.js'

export const verify: FeatureChecks = {
  async item(scope, item) {
    if (!item.record.traits?.unique) return undefined
    const place = (await readIds(scope, keyOf(scope, item))).indexOf(item.id)
    if (place === -1) return `Item ${item.id} does not hold its unique key`
    return place === 0 && isHeldBack(scope, item)
      ? `Item ${item.id} is blocked by no twin`
      : undefined
  },

  async row(scope, [key]) {
    const found = await Promise.all(
      (await readIds(scope, key)).map((id) => findWaiting(scope.jobs, id)),
    )
    if (found.length > 0 && !found.includes(undefined)) return undefined
    return `The unique key ${show(scope.keys.feature(UNIQUE_ID).parts(key)[1])} is held by no item`
  },

  repair: async (scope, [key]) => handOverKey(scope, key, await readIds(scope, key)),
}
