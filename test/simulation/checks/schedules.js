import { rarePath } from '../world/landmarks.js'

/** How many missed occurrences a schedule makes up for, by default. */
const MAX_MISSED = 100

const BACKFILL = 2

const BACKFILLED = rarePath('a backfill enqueues an occurrence')
const CRON_FIRED = rarePath('a cron schedule fires')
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
    const arrivals = moves.filter(({ from }) => !from)
    const isBackfill = ({ to }) => to.record.traits?.schedule?.trigger === BACKFILL
    for (const { serial } of arrivals.filter(isBackfill)) {
      const { schedule, at } = ledger.items.get(serial)
      world.reach(BACKFILLED)
      if (!isOn(schedule.grid, at) || at > process.latestTime)
        world.fail(
          'schedules',
          `${schedule.name} was backfilled off its timetable, with #${serial}`,
        )
    }
    const fired = arrivals
      .filter((arrival) => !isBackfill(arrival))
      .map(({ serial }) => ledger.items.get(serial))
      .filter((item) => item?.schedule && !item.isManual)
      .sort((a, b) => a.at - b.at)
    if (new Set(fired.map(({ schedule }) => schedule)).size < fired.length) world.reach(CAUGHT_UP)
    for (const { schedule, at, serial } of fired) {
      world.reach(schedule.options.cron ? CRON_FIRED : FIRED)
      const objection = objectionTo(schedule, at, process.latestTime)
      if (objection) world.fail('schedules', `${schedule.name} enqueued #${serial} ${objection}`)
      latest.set(schedule, at)
    }
  })

  function objectionTo(schedule, at, now) {
    const {
      grid,
      options: { startAt, maxRuns, missed },
    } = schedule
    const previous = latest.get(schedule)
    if (schedule.isDeleted) return 'after it was deleted'
    if (++schedule.runs > maxRuns) return 'past its number of runs'
    if (at > now) return 'before its time'
    if (!grid) return
    if (at < startAt || !isOn(grid, at) || at <= previous) return 'off its timetable'
    if (previous === undefined || missingIn(schedule, previous, at - 1) === undefined) return
    world.reach(SKIPPED)
    const maySkip =
      missed !== 'all' || schedule.wasPaused || now - previous >= MAX_MISSED * grid.step
    return maySkip ? undefined : 'and left out the one before'
  }

  world.on('return', ({ kind, id, outcome, label, rest }) => {
    if (kind !== 'backfillSchedule' || outcome !== 'done') return
    const missing = missingIn(ledger.schedules.get(id), +rest[0].from, +rest[0].to)
    if (missing)
      world.fail('schedules', `"${label}" was done without ${new Date(missing).toISOString()}`)
  })

  world.on('return', ({ kind, id, outcome }) => {
    if (kind !== 'deleteSchedule' || outcome !== 'done') return
    const schedule = ledger.schedules.get(id)
    schedule.isDeleted = true
    if (schedule.runs < schedule.options.maxRuns) world.reach(DELETED)
  })
}

function isOn({ step, origin }, time) {
  return (time - origin) % step === 0
}

/** The first time of the timetable in a range, both ends included, that has never been enqueued. */
function missingIn({ grid: { step, origin }, occurrences }, from, to) {
  const stored = [...occurrences.values()].filter((item) => item.wasStored && !item.isManual)
  for (let time = origin + Math.ceil((from - origin) / step) * step; time <= to; time += step)
    if (!stored.some(({ at }) => at === time)) return time
}
