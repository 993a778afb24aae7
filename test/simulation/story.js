import { workloadsOf } from './workloads/index.js'
import { verify } from './workloads/operators.js'
import { Process } from './world/process.js'

const DRAIN_LIMIT = 60_000
/** Covers the grace period, remembered ids, and a pointer that is backing off. */
const COLLECTION_LIMIT = 20_000
const CLOSE_TIMEOUT = 5_000
/** What an emptied tenant may keep. */
const LASTING_KEYS = ['settings', 'fence', 'data', 'expired']

/** The course of every run: work under faults, then a calm in which everything must come right. */
export async function playStory(world) {
  await storm(world)
  const operator = await calm(world)
  await drain(world)
  for (const workload of workloadsOf(world)) await workload.settle?.(world, operator)
  await drain(world)
  await verify(world, operator)
  await clearUp(world, operator)
  await shutDown(world)
}

async function storm(world) {
  const { dice, plan, scheduler } = world
  world.isStormy = true
  for (const workload of workloadsOf(world)) workload.start?.(world)
  const actions = workloadsOf(world)
    .flatMap(({ actions = [] }) => actions)
    .filter(({ fault, isOptional }) =>
      fault ? world.allows(fault) : !isOptional || dice.chance(0.5),
    )
  await scheduler.sleep(10 * plan.latency + 1)
  for (let count = 0; count < plan.actions; count++) {
    // Half of them follow hard on the one before, to make races.
    await scheduler.sleep(dice.between(0, dice.chance(0.5) ? 5 : (4 * plan.storm) / plan.actions))
    void world.perform(dice.weighted(actions).act)
  }
  await scheduler.sleep(dice.span(1, 300))
  world.isStormy = false
}

async function calm(world) {
  while (world.now <= world.disturbedUntil)
    await world.scheduler.sleep(world.disturbedUntil - world.now + 1)
  await world.waitFor('liveness', DRAIN_LIMIT, () =>
    [...world.underWay]
      .filter(({ process }) => process.isAlive)
      .map(({ process, name }) => `${name} has not returned in ${process.name}`),
  )
  world.trace(undefined, '--- the faults are over')
  const operator = new Process(world, 'operator')
  await operator.connect()
  await Promise.all(workloadsOf(world).map((workload) => workload.recover?.(world, operator)))
  for (const workload of workloadsOf(world)) await workload.calm?.(world, operator)
  return operator
}

function drain(world) {
  return world.waitFor('liveness', DRAIN_LIMIT, () =>
    workloadsOf(world).flatMap((workload) => workload.outstanding?.(world) ?? []),
  )
}

async function clearUp(world, operator) {
  world.trace(undefined, '--- the work has drained')
  for (const workload of workloadsOf(world)) await workload.clearUp?.(world, operator)
  const { copies, externalRows } = world.mirror
  await world.waitFor('leftovers', COLLECTION_LIMIT, () => [
    ...[...copies.values()].flatMap(({ name, cluster, state, rows }) => {
      const lasting = state === 'away' ? ['fence'] : LASTING_KEYS
      const kinds = rows.map(({ kind }) => kind).filter((kind) => !lasting.includes(kind))
      return kinds.length > 0 ? `${name} still has keys in ${cluster}: ${kinds.join(', ')}` : []
    }),
    ...(world.mirror.reminderCount > 0 ? ['a reminder is left'] : []),
    ...Array.from(
      externalRows.values(),
      ({ tenant, kind }) => `the external ${tenant} still has its ${kind}`,
    ),
  ])
}

async function shutDown(world) {
  world.trace(undefined, '--- the tenants are empty')
  world.isShuttingDown = true
  const running = world.processes.filter(({ isReady }) => isReady)
  await Promise.all(running.map((process) => process.close(CLOSE_TIMEOUT)))
  // What was cut short during the storm gets the time to show that it has really stopped.
  await world.scheduler.sleep(1_000)
}
