import { show } from '../../base/show.js'
import { isHeldBack } from '../blocking.js'
import type { FeatureExplanations } from '../feature.js'
import { keyOf, readIds, uniqueOf } from './keys.js'

export const why: FeatureExplanations = {
  async describe(scope, item) {
    if (!item.record.traits?.unique) return undefined
    const [twin] = isHeldBack(scope, item) ? await readIds(scope, keyOf(scope, item)) : []
    return {
      facts: { unique: uniqueOf(item).key },
      obstacle: twin && `item ${show(twin)}, which has the same unique key, has not ended`,
    }
  },
}
