import { show } from '../../base/show.js'
import { hasAlarm } from '../../zone/alarm.js'
import { CLOCK_MARGIN } from '../alarms.js'
import { findWaiting } from '../blocking.js'
import type { FeatureChecks } from '../feature.js'
import { alarmOf, isWaiting, spaceOf, UNCLAIMED, waiterKey } from './keys.js'

export const verify: FeatureChecks = {
  async item(scope, item) {
    if (!isWaiting(item) || item.vestsAt <= scope.now + CLOCK_MARGIN) return undefined
    return (await scope.tx.get(waiterKey(scope, item)))
      ? undefined
      : `Item ${item.id} is not among those that wait for its signal`
  },

  async row(scope, [key, value]) {
    const [line, ...parts] = spaceOf(scope).parts(key)
    if (line !== UNCLAIMED) {
      return (await findWaiting(scope.jobs, String(parts.at(-1))))
        ? undefined
        : `Item ${parts.at(-1)} waits for a signal, but does not exist`
    }
    const hasRemovalAlarm = await hasAlarm(scope.jobs, alarmOf(scope, [key, value]))
    return hasRemovalAlarm ? undefined : `A signal ${show(parts[0])} has no alarm to remove it`
  },
}
