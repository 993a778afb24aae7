import { defineJob } from '../../../dist/index.js'
import { CONNECTION_LOST } from '../world/depot.js'
import { BEHAVIOURS, drawBehaviour, forever } from './behaviours.js'

const DRAIN_LIMIT = 60_000
const CHANGE_OF_MIND = new Error('The app has changed its mind')

/** Apps that keep their items in an external store. */
export const external = {
  isIn: ({ external }) => external !== undefined,
  // The race that matters most is with a visit that has read the store and not yet committed.
  start: (world) => world.on('surveying', (tenant) => world.perform(ship, tenant)),
  actions: [
    { weight: 25, act: ship },
    { weight: 10, isOptional: true, act: shipWithin },
    { weight: 2, isOptional: true, act: recallAny },
  ],

  outstanding: (world) =>
    liveParcels(world)
      .filter(({ call }) => call.outcome === 'done')
      .map(({ serial, tenant }) => `parcel ${serial} of ${tenant} has not run`),

  /** A producer that died between its two steps has left an item that only a repair is sure to find. */
  async clearUp(world, process) {
    await process.external.repair()
    await world.waitFor('liveness', DRAIN_LIMIT, () =>
      liveParcels(world).map(({ serial }) => `parcel ${serial} has not run, even after a repair`),
    )
    await world.ledger.call(process, { kind: 'verify' }, () => process.external.verify())
    for (const serial of world.depot.stored.keys()) await recall(world, process, serial)
  },
}

function liveParcels({ depot }) {
  return [...depot.stored]
    .filter(([, { state }]) => state !== 'dead')
    .map(([serial]) => depot.parcels.get(serial))
}

function shipment({ plan }) {
  const { timeout, retry } = plan.external
  return defineJob('ship', { timeout, retry })
}

function ship(world, process, tenant) {
  return send(world, process, tenant, 'ship', (handle, ...args) => handle.enqueue(...args))
}

function shipWithin(world, process, tenant) {
  const { depot, dice } = world
  return send(world, process, tenant, 'shipWithin', async (handle, ...args) => {
    const tx = depot.database.begin()
    await handle.within(tx).enqueue(...args)
    await process.sleep(dice.span(1, 100))
    if (dice.chance(0.15)) throw CHANGE_OF_MIND
    tx.commit()
    world.emit('external', process)
  })
}

function send(world, process, name, kind, enqueue) {
  const { depot, dice, ledger } = world
  const serial = depot.parcels.size + 1
  // An external store has no local work.
  const tenant = name.replace('@local:', '')
  const delay = dice.chance(0.8) ? 0 : dice.span(5, 500)
  const vestsAt = process.clock.now() + delay
  const parcel = {
    serial,
    tenant,
    vestsAt,
    behaviour: drawBehaviour(dice),
    runs: [],
    finishers: new Set(),
    effects: 0,
  }
  depot.parcels.set(serial, parcel)
  const expects = (error) =>
    kind === 'shipWithin' && [CHANGE_OF_MIND, CONNECTION_LOST].includes(error)
  return ledger.call(process, { kind, tenant, id: `parcel ${serial}`, parcel, expects }, (call) => {
    parcel.call = call
    return enqueue(process.external.tenant(tenant), shipment(world), { serial }, { delay })
  })
}

function recallAny(world, process) {
  const serial = world.dice.pick([...world.depot.stored.keys()])
  return serial && recall(world, process, serial)
}

function recall({ depot, ledger }, process, serial) {
  const recalls = depot.parcels.get(serial)
  const { tenant } = recalls
  const { id } = depot.stored.get(serial)
  return ledger.call(process, { kind: 'recall', tenant, id: `parcel ${serial}`, recalls }, () =>
    process.external.tenant(tenant).cancel(id),
  )
}

export function parcelHandler(world, process) {
  const job = shipment(world)
  return world.plan.external.isTransactional
    ? job.transactionalHandler((payload, tx, context) =>
        deliver(world, process, payload, context, tx),
      )
    : job.handler((payload, context) => deliver(world, process, payload, context))
}

async function deliver(world, process, { serial }, { signal }, tx) {
  if (!process.isAlive) return forever()
  const parcel = world.depot.parcels.get(serial)
  parcel.runs.push(process)
  world.trace(process, `runs parcel ${serial} (${parcel.behaviour})`)
  world.emit('delivery', process, parcel)
  tx?.native.onCommit(() => {
    parcel.effects++
    world.emit('delivery', process, parcel)
  })
  await BEHAVIOURS[parcel.behaviour].act(world, { process, signal, item: parcel })
  parcel.finishers.add(process)
}
