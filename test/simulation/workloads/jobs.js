import { defineJob } from '../../../dist/index.js'
import { drawBehaviour } from './behaviours.js'

/** Longer than any run, and any jump of a clock: such an item only keeps its pointer asleep. */
export const FAR_OFF = 30 * 86_400_000

export function jobOf(world, type) {
  const { timeout, retry } = world.plan.jobs[type]
  return defineJob(type, { timeout, retry })
}

/** Adds an item to the ledger, which `process` is about to enqueue. */
export function drawItem(world, process, tenant, type) {
  const { dice, ledger } = world
  const id = dice.chance(0.2) ? `order-${dice.between(1, 3)}` : undefined
  return ledger.newItem({
    tenant,
    type,
    id,
    dedupeFor: id && dice.chance(0.4) ? dice.span(20, 800) : undefined,
    behaviour: drawBehaviour(dice),
    priority: dice.pick([0, 0, 0, -1, 1]),
    delay: dice.chance(0.7) ? 0 : dice.chance(0.15) ? FAR_OFF : dice.span(5, 1_000),
    filler: dice.chance(0.04) ? 'x'.repeat(dice.pick([9_000, 70_000])) : undefined,
    enqueuedAt: process.clock.now(),
  })
}

export function entryOf({ serial, filler, id, dedupeFor, priority, delay }) {
  return { payload: { serial, filler }, id, dedupeFor, priority, delay }
}

export function enqueueOne(world, process, enqueuer, item) {
  const { payload, ...options } = entryOf(item)
  // A transaction's body is run again, perhaps after its clock has gone back.
  item.enqueuedAt = Math.min(item.enqueuedAt, process.clock.now())
  return enqueuer.enqueue(jobOf(world, item.type), payload, options)
}

/** Leaves evidence that would show an effect happening twice, or an update being lost. */
export async function recordEffect(tx, source, number) {
  const add = async (key) => tx.data.set(key, ((await tx.data.get(key)) ?? 0) + 1)
  await Promise.all([add([source, number]), add(['total'])])
}
