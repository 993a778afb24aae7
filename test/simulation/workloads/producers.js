import { fault } from '../world/landmarks.js'
import { supervise } from '../world/supervisor.js'
import { drawItem, enqueueOne, entryOf, jobOf, recordEffect } from './jobs.js'

const AMBUSH = fault("enqueue while a consumer's commit is delayed", 0.5)
const CHANGE_OF_MIND = new Error('The app has changed its mind')

export const producers = {
  start(world) {
    for (let count = 1; count <= world.plan.producers; count++) supervise(world, `producer${count}`)
    // The races that matter most are with a visit that has read a zone and not yet committed.
    world.on('held-up', (process) => {
      if (!process.consumes || !world.strikes(AMBUSH, process)) return
      const tenant = [...world.ledger.items.values()].at(-1)?.tenant
      world.perform(enqueue, tenant)
    })
  },
  actions: [
    { weight: 12, act: enqueue },
    { weight: 2, act: enqueueMany },
    { weight: 4, act: transact },
    { weight: 0.5, isOptional: true, act: enqueuePoison },
  ],
}

function enqueue(world, process, tenant) {
  const item = drawItem(world, process, tenant, drawType(world))
  return world.ledger.call(process, { kind: 'enqueue', tenant, items: [item] }, async () => [
    await enqueueOne(world, process, process.quick.tenant(tenant), item),
  ])
}

function enqueueMany(world, process, tenant) {
  return enqueueBatch(world, process, drawBatch(world, process, tenant))
}

/** One to a run, in a batch, so that it is leased together with items that are not to blame. */
function enqueuePoison(world, process, tenant) {
  if ([...world.ledger.items.values()].some(({ behaviour }) => behaviour === 'poison')) return
  const items = drawBatch(world, process, tenant)
  for (const item of items) Object.assign(item, { delay: 0, priority: 0, unique: undefined })
  items[0].behaviour = 'poison'
  return enqueueBatch(world, process, items)
}

function drawBatch(world, process, tenant) {
  const type = drawType(world)
  const length = world.dice.between(2, 6)
  return Array.from({ length }, () => drawItem(world, process, tenant, type))
}

function enqueueBatch(world, process, items) {
  const [{ tenant, type }] = items
  return world.ledger.call(process, { kind: 'enqueueMany', tenant, items }, () =>
    process.quick.tenant(tenant).enqueueMany(jobOf(world, type), items.map(entryOf)),
  )
}

function transact(world, process, tenant) {
  const { dice, ledger } = world
  const length = dice.between(0, 2)
  const items = Array.from({ length }, () => drawItem(world, process, tenant, drawType(world)))
  const rollsBack = dice.chance(0.15)
  const expects = (error) => error === CHANGE_OF_MIND
  return ledger.call(process, { kind: 'transact', tenant, items, expects }, ({ number }) =>
    process.quick.tenant(tenant).transact(async (tx) => {
      await recordEffect(tx, 'call', number)
      const results = await Promise.all(items.map((item) => enqueueOne(world, process, tx, item)))
      if (dice.chance(0.4)) await process.sleep(dice.span(1, 150))
      if (rollsBack) throw CHANGE_OF_MIND
      return results
    }),
  )
}

export function drawType({ dice, plan }) {
  return dice.pick(plan.enqueuedTypes)
}
