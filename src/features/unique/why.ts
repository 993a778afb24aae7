import { show } from '../../base/show.js'
import { isHeldBack } from '../blocking.js'
import type { FeatureExplanations } from '../feature.js'
import { keyOf, readIds, uniqueOf } from './keys.js'

export const why: FeatureExplanations = {
  async describe(scope, item) {
    if (!item.record.traits?.unique) return undefined
    const [current] = isHeldBack(scope, item) ? await readIds(scope, keyOf(scope, item)) : []
    return {
      facts: { unique: uniqueOf(item).key },
      obstacle: current && `item ${show(current)}, which has the same unique key, has not ended`,
    }
  },
}
