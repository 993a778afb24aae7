import { PermanentError, snooze, waitFor } from '../../../dist/index.js'
import { fault, rarePath } from '../world/landmarks.js'
import { supervise } from '../world/supervisor.js'
import { BEHAVIOURS, forever } from './behaviours.js'
import { parcelHandler } from './external.js'
import { fanOutOf } from './flows.js'
import { drawItem, enqueueOne, jobOf, recordEffect } from './jobs.js'

const BLOCKS = fault('handler blocks its process past the lease', 0.1)
const BATCH = rarePath('a batch handler gets several items')

export const consumers = {
  start(world) {
    for (const [index, consumes] of world.plan.consumers.entries()) {
      supervise(world, `consumer${index + 1}`, (process) => {
        const { types, handlerLimits: _, ...options } = consumes
        process.consumes = consumes
        const handlers = types.map((type) => handlerOf(world, process, type))
        if (world.depot) handlers.push(parcelHandler(world, process))
        return process.quick.consume({ ...options, handlers })
      })
    }
  },
}

function handlerOf(world, process, type) {
  const job = jobOf(world, type)
  const limits = process.consumes.handlerLimits[type]
  const { batchSize: size, isTransactional } = world.plan.jobs[type]
  if (size)
    return job.batchHandler((batch) => handleBatch(world, process, batch), { ...limits, size })
  if (!isTransactional)
    return job.handler((payload, context) => handle(world, process, payload, context), limits)
  return job.transactionalHandler(
    (payload, tx, context) => handle(world, process, payload, context, { tx }),
    limits,
  )
}

function handleBatch(world, process, batch) {
  if (batch.length > 1) world.reach(BATCH)
  const tenants = new Set(batch.map(({ item }) => item.tenant))
  if (batch.length > world.plan.jobs[batch[0].item.type].batchSize || tenants.size > 1)
    world.fail('runs', `${process.name} got a batch that is too large, or of several tenants`)
  return Promise.allSettled(
    batch.map((entry) => handle(world, process, entry.payload, entry, { batch })),
  )
}

/** An item's result is its serial number. */
async function handle(world, process, payload, context, { tx, batch } = {}) {
  if (!process.isAlive) return forever()
  const { ledger, dice } = world
  const { item: info, resumed, parents } = context
  const item = ledger.items.get(payload.serial ?? ledger.occurrence(info.tenant, info.id))
  // The library treats a handler that has never asked for its signal differently.
  const signal = dice.chance(0.7) ? context.signal : undefined
  const run = ledger.startRun(process, item, {
    payload,
    signal,
    info,
    resumed,
    batch,
    parentValues: parents?.values,
  })
  const wait = !resumed && item.wait
  if (world.plan.has.results && dice.chance(0.5)) context.progress(item.serial)
  try {
    if (tx && !wait) await writeEffect(world, process, tx, item)
    if (world.strikes(BLOCKS, process)) {
      process.pause(process.consumes.leaseDuration + dice.span(1, 300))
      await process.sleep(0)
    }
    await BEHAVIOURS[item.behaviour].act(world, run)
    ledger.endRun(run, signal?.aborted ? 'gave up' : wait ? 'snoozed' : 'returned')
  } catch (error) {
    ledger.endRun(run, error instanceof PermanentError ? 'threw a permanent error' : 'threw')
    throw error
  }
  if (!wait) return item.fansOut ? fanOutOf(world, process, item) : item.serial
  const state = item.serial
  return wait.signal
    ? waitFor(wait.signal, { timeout: wait.timeout, state })
    : snooze(wait.timeout, { state })
}

async function writeEffect(world, process, tx, item) {
  await recordEffect(tx, 'item', item.serial)
  if (!item.child && item.serial % 4 === 0) {
    const child = drawItem(world, process, item.tenant, 'mail')
    item.child = Object.assign(child, { parent: item, id: undefined, dedupeFor: undefined })
  }
  if (item.child) await enqueueOne(world, process, tx, item.child)
}
