import { least } from '../base/collections.js'
import { EMPTY, singleKey } from '../store/keys.js'
import { addCounts } from './counts.js'
import type { Zone } from './zone.js'
import type { Alarm } from './zone-keys.js'

/** Bounds one transaction. Due alarms beyond this make the zone due again at once. */
const ALARMS_AT_ONCE = 200

/** Alarms belong to no job type, and are counted under the empty one. */
export const ALARM_TYPE = ''

/** The caller must wake or create the zone's pointer, so that a consumer visits in time. */
export async function putAlarm(zone: Zone, alarm: Alarm): Promise<void> {
  const key = zone.keys.alarm(alarm)
  if ((await zone.tx.get(key)) !== undefined) return
  zone.tx.set(key, EMPTY)
  addCounts(zone, ALARM_TYPE, { alarms: 1 })
}

/** Does nothing if `takeDueAlarms` has already removed the alarm. */
export async function clearAlarm(zone: Zone, alarm: Alarm): Promise<void> {
  const key = zone.keys.alarm(alarm)
  if ((await zone.tx.get(key)) === undefined) return
  zone.tx.clear(key)
  addCounts(zone, ALARM_TYPE, { alarms: -1 })
}

export async function hasAlarm({ tx, keys }: Zone, alarm: Alarm): Promise<boolean> {
  return (await tx.get(keys.alarm(alarm))) !== undefined
}

/** Removes some of the alarms that are due, and returns them. */
export async function takeDueAlarms(zone: Zone, now: number): Promise<Alarm[]> {
  const { tx, keys } = zone
  const { rows } = await tx.getRange(keys.alarmsUntil(now), {
    limit: ALARMS_AT_ONCE,
    snapshot: true,
  })
  for (const [key] of rows) {
    tx.addReadConflict(singleKey(key))
    tx.clear(key)
  }
  const alarms = rows.flatMap(([key]) => keys.parseAlarm(key) ?? [])
  if (alarms.length > 0) addCounts(zone, ALARM_TYPE, { alarms: -alarms.length })
  return alarms
}

/** A snapshot read: whoever sets an earlier alarm also leaves a wake note. */
export async function nextAlarmAt({ tx, keys }: Zone): Promise<number> {
  const { rows } = await tx.getRange(keys.section('alarms'), { limit: 1, snapshot: true })
  return least(rows, ([key]) => keys.parseAlarm(key)?.at ?? Number.POSITIVE_INFINITY)
}
