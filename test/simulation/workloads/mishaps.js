import { fault } from '../world/landmarks.js'

const CRASH = fault('crash at an await')
const PAUSE = fault('pause at an await')
const RESTART = fault('close() under load')
const PARTITION = fault('outage for one process')
const OUTAGE = fault('outage for all')
const LAG = fault('every transaction grows too old')
const CLOCK_JUMP = fault('clock jump')

/** The faults that befall whole processes. Those of single messages are in the network. */
export const mishaps = {
  actions: [
    { weight: 1.5, fault: CRASH, act: crash },
    { weight: 1.5, fault: PAUSE, act: pause },
    { weight: 1, fault: RESTART, act: restart },
    { weight: 1, fault: PARTITION, act: (world, process) => cut(world, PARTITION, [process]) },
    { weight: 0.5, fault: OUTAGE, act: (world) => cut(world, OUTAGE, world.processes) },
    { weight: 1, fault: LAG, act: lag },
    { weight: 1.5, fault: CLOCK_JUMP, act: jumpClock },
  ],

  /** Clocks agree on the latest time that any has shown, so that nothing waits for a wrong one. */
  recover(world, process) {
    const { latestTime } = world
    world.skew += latestTime - process.clock.now()
    for (const each of world.processes) each.moveClock(latestTime - each.clock.now())
  },
}

function crash(world, process) {
  atSomeAwait(world, process, () => {
    world.inject(CRASH, process)
    process.kill()
  })
}

function pause(world, process) {
  const duration = drawDuration(world)
  atSomeAwait(world, process, () => {
    world.inject(PAUSE, process, `for ${duration}ms`)
    process.pause(duration)
  })
}

function atSomeAwait(world, process, mishap) {
  process.interruptAfter(world.dice.between(0, 40), () => world.isStormy && mishap())
}

function restart(world, process) {
  world.inject(RESTART, process)
  return process.close(world.dice.pick([0, 40, 400, 3_000]))
}

function cut(world, kind, processes) {
  const duration = drawDuration(world)
  world.inject(kind, kind === OUTAGE ? undefined : processes[0], `for ${duration}ms`)
  for (const process of processes) process.cutOff(duration)
}

function lag(world, process) {
  const duration = world.dice.span(20, 500)
  world.inject(LAG, process, `for ${duration}ms`)
  world.disturbFor(duration)
  process.laggingUntil = world.now + duration
}

function jumpClock(world, process) {
  const { dice } = world
  const by = dice.pick([-1, 1]) * (dice.chance(0.15) ? 3_600_000 : dice.span(10, 5_000))
  world.inject(CLOCK_JUMP, process, `of ${by}ms`)
  process.moveClock(by)
}

/** Now and then it is longer than a transaction may last. */
function drawDuration({ dice }) {
  return dice.chance(0.06) ? dice.between(5_000, 7_000) : dice.span(20, 1_500)
}
