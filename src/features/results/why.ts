import { show } from '../../base/show.js'
import { showDuration } from '../../base/show-units.js'
import type { FeatureExplanations } from '../feature.js'
import { keepOf } from './keys.js'
import { readResult } from './read-result.js'

export const why: FeatureExplanations = {
  describe: async (_, item) => (keepOf(item) ? { facts: { keepFor: keepOf(item) } } : undefined),

  async ended(scope, id) {
    const result = await readResult(scope, id)
    if (result === undefined) return undefined
    const ago = showDuration(Math.max(0, scope.now - result.endedAt.getTime()))
    return `Item ${show(id)} ended ${ago} ago, as ${result.status}.`
  },
}
