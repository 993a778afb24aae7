import { hasAlarm } from '../../zone/alarm.js'
import { CLOCK_MARGIN } from '../alarms.js'
import type { FeatureChecks } from '../feature.js'
import { isUnstarted } from './deadline.js'
import { alarmOf, deadlineOf } from './keys.js'

export const verify: FeatureChecks = {
  async item(scope, item) {
    if (!isUnstarted(item, scope.cluster.features) || deadlineOf(item) <= scope.now + CLOCK_MARGIN)
      return undefined
    return (await hasAlarm(scope.jobs, alarmOf(item)))
      ? undefined
      : `Item ${item.id} has no alarm for its expiry`
  },
}
