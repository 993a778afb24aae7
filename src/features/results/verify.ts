import { decode, records } from '../../base/records.js'
import { hasAlarm } from '../../zone/alarm.js'
import type { FeatureChecks } from '../feature.js'
import { alarmOf, RESULTS_ID } from './keys.js'

export const verify: FeatureChecks = {
  async row(scope, [key, value]) {
    const id = scope.keys.feature(RESULTS_ID).firstName(key) ?? ''
    const hasRemovalAlarm = await hasAlarm(
      scope.jobs,
      alarmOf(id, decode(records.Result, value)?.keptUntil ?? 0),
    )
    return hasRemovalAlarm ? undefined : `The result of ${id} has no alarm to remove it`
  },
}
