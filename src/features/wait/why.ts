import { decodeJson } from '../../base/json.js'
import { asBuffer } from '../../base/records.js'
import { show } from '../../base/show.js'
import type { FeatureExplanations } from '../feature.js'
import { isWaiting, snoozeOf } from './keys.js'

export const why: FeatureExplanations = {
  async describe(scope, item) {
    const trait = snoozeOf(item)
    if (trait === undefined) return undefined
    const { state, signal } = trait
    const isAsleep = item.vestsAt === trait.until && item.vestsAt > scope.now
    const waitingFor = isAsleep && isWaiting(item) ? signal : undefined
    return {
      facts: { snooze: { state: decodeJson(asBuffer(state)), ...(waitingFor && { waitingFor }) } },
      obstacle: waitingFor
        ? `it waits for the signal ${show(signal)}`
        : isAsleep
          ? 'its handler has snoozed it'
          : undefined,
    }
  },
}
