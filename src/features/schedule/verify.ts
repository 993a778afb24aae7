import { show } from '../../base/show.js'
import { hasAlarm } from '../../zone/alarm.js'
import type { FeatureChecks } from '../feature.js'
import { alarmOf, scheduleIn } from './keys.js'
import { occurrenceId, occurrenceOf } from './occurrence.js'

export const verify: FeatureChecks = {
  async item(_, item) {
    const occurrence = occurrenceOf(item)
    if (occurrence === undefined) return undefined
    const { name, at, trigger } = occurrence
    if (at.getTime() >= 0 && item.id === occurrenceId(name, at.getTime(), trigger)) return undefined
    return `Item ${item.id} does not have the id of its occurrence of schedule ${show(name)}`
  },

  async row(scope, row) {
    const stored = scheduleIn(scope, row)
    if (stored === undefined) return `The key ${row[0].toString('hex')} is no schedule's`
    if (!stored.definition)
      return `Schedule ${show(stored.name)} is damaged. Declare it again, or delete it`
    const alarm = alarmOf(stored)
    if (alarm === undefined || (await hasAlarm(scope.jobs, alarm))) return undefined
    return `Schedule ${show(stored.name)} has no alarm, and will not fire. Pause and resume it`
  },
}
