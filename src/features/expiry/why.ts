import { showDuration } from '../../base/show-units.js'
import { BLOCKED } from '../../zone/item.js'
import type { FeatureExplanations } from '../feature.js'
import { isUnstarted } from './deadline.js'
import { deadlineOf } from './keys.js'

export const why: FeatureExplanations = {
  describe: async (_, item) =>
    deadlineOf(item) ? { facts: { expiresAt: new Date(deadlineOf(item)) } } : undefined,

  outlook({ now, cluster }, item) {
    const deadline = deadlineOf(item)
    if (!deadline || !isUnstarted(item, cluster.features)) return undefined
    const expiresFirst = item.vestsAt !== BLOCKED && deadline <= item.vestsAt
    const left = showDuration(Math.max(0, deadline - now))
    return `It expires in ${left}, ${expiresFirst ? 'before it can run' : 'unless it has started'}.`
  },
}
