import { show } from '../../base/show.js'
import { showDuration } from '../../base/show-units.js'
import type { FeatureExplanations } from '../feature.js'
import { type ScheduleInfo, toInfo } from './info.js'
import { readSchedules } from './keys.js'
import { occurrenceOf } from './occurrence.js'

const SCHEDULES_READ = 100

export const why: FeatureExplanations = {
  async describe(_, item) {
    const schedule = occurrenceOf(item)
    return schedule && { facts: { schedule } }
  },

  tenant: async (scope, isIdle) =>
    aboutSchedules((await readSchedules(scope, SCHEDULES_READ)).map(toInfo), scope.now, isIdle),
}

/**
 * Describes the schedule that most needs an operator. A healthy schedule is mentioned only for an
 * idle tenant.
 */
function aboutSchedules(
  schedules: readonly ScheduleInfo[],
  now: number,
  isIdle: boolean,
): string | undefined {
  const stopped =
    schedules.find(({ problem }) => problem) ?? schedules.find(({ state }) => state === 'paused')
  if (stopped)
    return `Schedule ${show(stopped.name)} is ${stopped.state}${stopped.problem ? `: ${stopped.problem}` : ''}.`
  const nextAt = ({ nextRunAt }: ScheduleInfo): number => nextRunAt?.getTime() ?? Number.MAX_VALUE
  const [next] = schedules.toSorted((a, b) => nextAt(a) - nextAt(b))
  if (!isIdle || next === undefined) return undefined
  const subject = `Schedule ${show(next.name)}`
  if (next.nextRunAt === undefined) return `${subject} is ${next.state}.`
  const ahead = nextAt(next) - now
  return ahead > 0
    ? `${subject} is next due in ${showDuration(ahead)}.`
    : `${subject} came due ${showDuration(-ahead)} ago, and waits for a consumer.`
}
