import { show } from '../../base/show.js'
import { isHeldBack } from '../blocking.js'
import type { FeatureExplanations } from '../feature.js'
import { firstInLine, isOrdered, orderedOf } from './keys.js'

export const why: FeatureExplanations = {
  async describe(scope, item) {
    if (!isOrdered(item)) return undefined
    const { key } = orderedOf(item)
    const first = isHeldBack(scope, item) ? await firstInLine(scope, key) : undefined
    return {
      facts: { orderKey: key },
      obstacle: first && `it is behind item ${show(first.id)} under the ordering key ${show(key)}`,
    }
  },
}
