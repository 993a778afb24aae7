import { fault } from '../world/landmarks.js'

const MAX_ROUNDS = 40

/** It counts as a fault, since it holds up calls and renewals. */
const MOVE = fault('a move begins')
const OUTAGE = fault('outage of one cluster')
const MOVER_KILLED = fault('crash of a mover')
const MOVER_PAUSED = fault('pause of a mover')

export const clusters = {
  isIn: ({ clusters }) => clusters.length > 1,
  start(world) {
    world.on('copy', ({ process, after }) => {
      const isCarrying =
        after.state === 'away' && after.one('fence').value.transfer?.cursor.length > 0
      if (!isCarrying || !world.isStormy || !process.isAlive || !world.dice.chance(0.25)) return
      world.inject(MOVER_KILLED, process)
      process.kill()
    })
  },
  actions: [
    { weight: 3, act: move },
    { weight: 2, act: contest },
    { weight: 0.6, isOptional: true, act: moveAll },
    { weight: 1.5, fault: OUTAGE, act: cutOffCluster },
  ],

  /** An operator resumes or aborts each move that was cut short, and waits if its mover may be alive. */
  async recover(world, process) {
    const { dice, ledger } = world
    const moves = ledger.calls.filter(({ kind }) => kind === 'moveTo' || kind === 'moveAllTo')
    const wholesale = moves.find(({ kind, outcome }) => kind === 'moveAllTo' && outcome !== 'done')
    for (let round = 0; moves.length > 0; round++) {
      if (round === MAX_ROUNDS)
        return world.fail('liveness', 'a move can be neither resumed nor aborted')
      const calls = []
      for (const tenant of movable(world)) {
        const last = moves.findLast((call) => call.tenant === tenant)
        const resumes = world.mirror.view(tenant).state === 'closed' && last && dice.chance(0.7)
        calls.push(
          await (resumes
            ? call(world, process, 'moveTo', tenant, last.id)
            : call(world, process, 'abortTransfer', tenant)),
        )
      }
      if (wholesale) calls.push(await call(world, process, 'moveAllTo', undefined, wholesale.id))
      if (calls.every(({ outcome }) => outcome === 'done')) return
      await process.sleep(2_000)
    }
  },
}

export function movable({ plan }) {
  return plan.tenants.filter((tenant) => !tenant.startsWith('@local'))
}

async function move(world, process) {
  const { dice, mirror, plan } = world
  const tenant = dice.pick(movable(world))
  const { cluster: home } = mirror.view(tenant)
  const target = dice.pick(plan.clusters.filter((cluster) => cluster !== home))
  endanger(world, process)
  await call(world, process, 'moveTo', tenant, target)
  if (home && process.isReady && world.isStormy && dice.chance(0.3))
    await call(world, process, 'moveTo', tenant, home)
}

/** A move, and hard on its heels a second mover or an abort. */
async function contest(world, process) {
  const { dice, ledger, plan } = world
  const moved = move(world, process)
  const { tenant, id: target } = ledger.calls.at(-1)
  await process.sleep(dice.between(0, 15 * plan.latency))
  void world.perform(async function interfere(_, rival) {
    if (dice.chance(0.6)) await call(world, rival, 'abortTransfer', tenant)
    if (rival.isReady && dice.chance(0.6))
      await call(
        world,
        rival,
        'moveTo',
        tenant,
        dice.pick([...plan.clusters, ...plan.clusters.filter((cluster) => cluster !== target)]),
      )
  })
  await moved
}

/** Once in a run. It is refused while an external store has pointers. */
function moveAll(world, process) {
  if (world.depot || world.ledger.calls.some(({ kind }) => kind === 'moveAllTo')) return
  endanger(world, process)
  return call(world, process, 'moveAllTo', undefined, world.dice.pick(world.plan.clusters))
}

/** Transfers are few and short, so the other faults alone would seldom strike in the middle of one. */
export function endanger(world, process, transfer = MOVE) {
  const { dice } = world
  world.inject(transfer, process)
  if (dice.chance(0.6)) return
  process.interruptAfter(dice.between(0, 60), () => {
    if (!world.isStormy) return
    const mishap = dice.pick([MOVER_KILLED, MOVER_KILLED, MOVER_PAUSED])
    world.inject(mishap, process)
    if (mishap === MOVER_KILLED) process.kill()
    else process.pause(dice.span(20, 7_000))
  })
}

function call({ ledger }, process, kind, tenant, cluster) {
  const target = tenant ? process.quick.tenant(tenant) : process.quick
  return ledger.call(process, { kind, tenant, id: cluster }, () => target[kind](cluster))
}

function cutOffCluster(world) {
  const server = world.dice.pick(world.servers)
  const duration = world.dice.span(20, 2_000)
  world.inject(OUTAGE, undefined, `${server.name} for ${duration}ms`)
  world.disturbFor(duration)
  server.downUntil = Math.max(server.downUntil, world.now + duration)
}
