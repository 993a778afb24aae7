import { rarePath } from '../world/landmarks.js'

/** How many missed occurrences a schedule makes up for, by default. */
const MAX_MISSED = 100

const FIRED = rarePath('a schedule fires')
const CAUGHT_UP = rarePath('a schedule makes up for missed runs')
const SKIPPED = rarePath('a schedule leaves occurrences out')
const DELETED = rarePath('a schedule is deleted with runs still to come')

/**
 * A schedule fires on its timetable, never early, and never once it is deleted. Each occurrence is
 * one item in the ledger, so the check of enqueues notices one that is enqueued again.
 */
export function checkSchedules(world) {
  const { ledger } = world
  const latest = new Map()

  world.on('change', ({ process, moves }) => {
    const fired = moves
      .filter(({ from }) => !from)
      .map(({ serial }) => ledger.items.get(serial))
      .filter((item) => item?.schedule && !item.isManual)
      .sort((a, b) => a.at - b.at)
    if (new Set(fired.map(({ schedule }) => schedule)).size < fired.length) world.reach(CAUGHT_UP)
    for (const { schedule, at, serial } of fired) {
      world.reach(FIRED)
      const objection = objectionTo(schedule, at, process.latestTime)
      if (objection) world.fail('schedules', `${schedule.name} enqueued #${serial} ${objection}`)
      latest.set(schedule, at)
    }
  })

  function objectionTo(schedule, at, now) {
    const { every, startAt, maxRuns, missed } = schedule.options
    const previous = latest.get(schedule)
    if (schedule.isDeleted) return 'after it was deleted'
    if (++schedule.runs > maxRuns) return 'past its number of runs'
    if (at > now) return 'before its time'
    if (every === undefined) return
    if (at < startAt || (at - startAt) % every !== 0 || at <= previous) return 'off its timetable'
    if (!(at > previous + every)) return
    world.reach(SKIPPED)
    const maySkip = missed !== 'all' || schedule.wasPaused || now - previous >= MAX_MISSED * every
    return maySkip ? undefined : 'and left out the one before'
  }

  world.on('return', ({ kind, id, outcome }) => {
    if (kind !== 'deleteSchedule' || outcome !== 'done') return
    const schedule = ledger.schedules.get(id)
    schedule.isDeleted = true
    if (schedule.runs < schedule.options.maxRuns) world.reach(DELETED)
  })
}
