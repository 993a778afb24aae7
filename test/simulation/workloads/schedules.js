import { drawBehaviour } from './behaviours.js'
import { jobOf } from './jobs.js'
import { drawType } from './producers.js'

export const schedules = {
  isIn: ({ has }) => has.schedules,
  actions: [
    { weight: 2.5, act: declare },
    { weight: 2.5, act: steer },
    { weight: 1.5, act: backfill },
  ],

  async calm(world, process) {
    for (const schedule of world.ledger.schedules.values())
      if (schedule.wasPaused) await call(world, process, 'resume', schedule)
  },

  /** One that still exists must have all its runs. A full backlog would stall it for a minute. */
  outstanding: ({ ledger, mirror }) =>
    [...ledger.schedules.values()]
      .filter(
        ({ tenant, name, runs, options }) =>
          runs < options.maxRuns && mirror.view(tenant).one('schedule', name),
      )
      .filter(
        ({ tenant }) =>
          !ledger.calls.some((call) => call.tenant === tenant && call.change?.maxBacklog),
      )
      .map(({ name, runs }) => `${name} has had only ${runs} runs`),

  /** Before the work is verified, since one that has been stalled might still fire. */
  async settle(world, process) {
    for (const schedule of world.ledger.schedules.values())
      await call(world, process, 'delete', schedule)
  },
}

async function declare(world, process, tenant) {
  const { dice, ledger } = world
  const name = `schedule${ledger.schedules.size + 1}`
  const startAt = new Date(process.clock.now() + dice.between(-400, 200))
  const policy = dice.pick([
    { missed: 'all' },
    { missed: 'all' },
    { missed: 'skip' },
    { overlap: 'skip' },
    {},
  ])
  const rate = dice.chance(0.2) ? { cron: '* * * * * *' } : { every: dice.span(100, 300) }
  const timing = dice.chance(0.25)
    ? { afterEachRun: dice.span(100, 300) }
    : { ...rate, startAt, ...policy }
  /** Its times are this far apart, and one of them is the origin. */
  const grid = timing.cron
    ? { step: 1_000, origin: 0 }
    : timing.every && { step: timing.every, origin: +startAt }
  const options = { ...timing, maxRuns: dice.between(2, 4) }
  const [type, behaviour] = [drawType(world), drawBehaviour(dice)]
  const schedule = { name, tenant, type, behaviour, options, grid, runs: 0, occurrences: new Map() }
  ledger.schedules.set(name, schedule)
  const once = () => call(world, process, 'declare', schedule, jobOf(world, type), {}, options)
  if ((await once()).outcome !== 'done') return
  // As an app does each time that it starts. A declaration after a deletion would be a new schedule.
  await process.sleep(dice.span(1, 200))
  schedule.maySteer = process.isReady && (await once()).outcome === 'done'
}

async function steer(world, process) {
  const { dice, ledger } = world
  const schedule = dice.pick([...ledger.schedules.values()].filter(({ maySteer }) => maySteer))
  if (schedule === undefined) return
  const verb = dice.pick([
    'delete',
    schedule.wasPaused ? 'resume' : 'pause',
    schedule.wasRun ? 'delete' : 'runNow',
  ])
  if (verb === 'pause') schedule.wasPaused = true
  if (verb === 'runNow') schedule.wasRun = true
  if (verb === 'delete') schedule.isDoomed = true
  await call(world, process, verb, schedule)
}

/** A range that overlaps what the schedule has enqueued, and what it is about to. */
async function backfill(world, process) {
  const schedule = world.dice.pick(
    [...world.ledger.schedules.values()].filter(({ maySteer, grid }) => maySteer && grid),
  )
  if (schedule === undefined) return
  const to = process.clock.now()
  const range = {
    from: new Date(to - world.dice.between(1, 4) * schedule.grid.step),
    to: new Date(to),
  }
  await call(world, process, 'backfill', schedule, range)
}

function call({ ledger }, process, verb, schedule, ...rest) {
  const { tenant, name } = schedule
  const expects = ({ code }) => code === 'SCHEDULE_NOT_FOUND' && schedule.isDoomed
  return ledger.call(process, { kind: `${verb}Schedule`, tenant, id: name, rest, expects }, () =>
    process.quick.tenant(tenant).schedules[verb](name, ...rest),
  )
}
