import { PermanentError } from '../../../dist/index.js'
import { fault } from '../world/landmarks.js'
import { supervise } from '../world/supervisor.js'
import { BEHAVIOURS, forever } from './behaviours.js'
import { drawItem, enqueueOne, jobOf, recordEffect } from './jobs.js'

const BLOCKS = fault('handler blocks its process past the lease', 0.1)

export const consumers = {
  start(world) {
    for (const [index, consumes] of world.plan.consumers.entries()) {
      supervise(world, `consumer${index + 1}`, (process) => {
        const { types, handlerLimits: _, ...options } = consumes
        process.consumes = consumes
        const handlers = types.map((type) => handlerOf(world, process, type))
        return process.quick.consume({ ...options, handlers })
      })
    }
  },
}

function handlerOf(world, process, type) {
  const job = jobOf(world, type)
  const limits = process.consumes.handlerLimits[type]
  if (!world.plan.jobs[type].isTransactional)
    return job.handler((payload, context) => handle(world, process, payload, context), limits)
  return job.transactionalHandler(
    (payload, tx, context) =>
      handle(world, process, payload, context, (item) => writeEffect(world, process, tx, item)),
    limits,
  )
}

async function handle(world, process, payload, context, write) {
  if (!process.isAlive) return forever()
  const { ledger, dice } = world
  const item = ledger.items.get(payload.serial)
  // The library treats a handler that has never asked for its signal differently.
  const signal = dice.chance(0.7) ? context.signal : undefined
  const run = ledger.startRun(process, item, { payload, signal, info: context.item })
  try {
    await write?.(item)
    if (world.strikes(BLOCKS, process)) {
      process.pause(process.consumes.leaseDuration + dice.span(1, 300))
      await process.sleep(0)
    }
    await BEHAVIOURS[item.behaviour].act(world, run)
    ledger.endRun(run, signal?.aborted ? 'gave up' : 'returned')
  } catch (error) {
    ledger.endRun(run, error instanceof PermanentError ? 'threw a permanent error' : 'threw')
    throw error
  }
}

async function writeEffect(world, process, tx, item) {
  await recordEffect(tx, 'item', item.serial)
  if (!item.child && item.serial % 4 === 0) {
    const child = drawItem(world, process, item.tenant, 'mail')
    item.child = Object.assign(child, { parent: item, id: undefined, dedupeFor: undefined })
  }
  if (item.child) await enqueueOne(world, process, tx, item.child)
}
