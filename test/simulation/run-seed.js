import { createHash } from 'node:crypto'
import { CHECKS } from './checks/index.js'
import { drawPlan } from './plan.js'
import { playStory } from './story.js'
import { Dice } from './world/dice.js'
import { World } from './world/world.js'

/** Runs one seed. It takes over the thread's uncaught errors, so only one may run at a time. */
export async function runSeed(seed) {
  const dice = new Dice(seed)
  const world = new World(dice, drawPlan(dice))
  for (const check of CHECKS) check(world)
  const release = catchStrayErrors(world)
  let hasEnded = false
  world.scheduler.after(0, async () => {
    await playStory(world)
    hasEnded = true
    world.scheduler.stop()
  })
  await world.scheduler.run(() => world.emit('step'))
  release()
  if (!hasEnded && world.failures.size === 0)
    world.fail('liveness', 'everything is waiting, and no timer is set')

  const { plan, failures, history, reached, now, scheduler } = world
  const digest = createHash('sha256')
    .update(`${scheduler.steps}\n${history.join('\n')}`)
    .digest('hex')
  return { seed, plan, failures, history, digest, reached, virtualTime: now }
}

/**
 * A failed item stores its error's stack, whose length could then steer the run. Stacks hold
 * paths that differ between machines, so they are kept aside for the report.
 */
function catchStrayErrors(world) {
  const { prepareStackTrace } = Error
  const frames = new WeakMap()
  Error.prepareStackTrace = (error, sites) => {
    frames.set(error, sites)
    return String(error)
  }
  const describe = (error) =>
    [error?.stack ?? error, ...(frames.get(error) ?? [])].join('\n    at ')
  const listeners = Object.entries({
    unhandledRejection: (error) => world.fail('unhandled rejection', describe(error)),
    uncaughtException: (error) => world.fail('uncaught exception', describe(error)),
  })
  for (const [event, listener] of listeners) process.on(event, listener)
  return () => {
    for (const [event, listener] of listeners) process.off(event, listener)
    Error.prepareStackTrace = prepareStackTrace
  }
}
