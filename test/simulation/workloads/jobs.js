import { defineJob } from '../../../dist/index.js'
import { drawBehaviour } from './behaviours.js'

/** Longer than any run, and any jump of a clock: such an item only keeps its pointer asleep. */
export const FAR_OFF = 30 * 86_400_000

export function jobOf(world, type) {
  const { timeout, retry, keep } = world.plan.jobs[type]
  return defineJob(type, { timeout, retry, keep })
}

/** Adds an item to the ledger, which `process` is about to enqueue. */
export function drawItem(world, process, tenant, type) {
  const { dice, ledger } = world
  const id = dice.chance(0.2) ? `order-${dice.between(1, 3)}` : undefined
  const item = ledger.newItem({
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
  return Object.assign(item, drawTraits(world, item))
}

/** A node of a flow, or a step of a fan-out. */
export function drawStep(world, process, tenant, fields) {
  const { dice, plan } = world
  const item = drawItem(world, process, tenant, dice.pick(plan.enqueuedTypes))
  const refused = { id: undefined, dedupeFor: undefined, unique: undefined, orderKey: undefined }
  return Object.assign(item, refused, { delay: item.delay === FAR_OFF ? 0 : item.delay }, fields)
}

export function stepOf(world, item) {
  const { payload, priority, delay, expiresAt } = entryOf(item)
  return { job: jobOf(world, item.type), payload, priority, delay, expiresAt, always: item.always }
}

/** What an item asks of the features that this run has. */
function drawTraits({ dice, plan: { has } }, { delay, enqueuedAt }) {
  const traits = {}
  if (has.expiry && dice.chance(0.4)) traits.deadline = enqueuedAt + dice.span(2, 600)
  // An item that never runs would hold up others for ever.
  if (delay === FAR_OFF) return traits
  if (has.flows && dice.chance(0.12)) traits.fansOut = true
  if (has.waits && dice.chance(0.35)) {
    const signal = dice.pick([undefined, 'paid', 'paid', 'signed'])
    traits.wait = { signal, timeout: signal && dice.chance(0.5) ? undefined : dice.span(5, 500) }
  }
  if (has.unique && dice.chance(0.5)) {
    const merges = dice.chance(0.7)
    const bounds = dice.someOf({ maxWait: dice.span(10, 300), maxEvents: dice.between(2, 3) }, 0.3)
    // Its delay is a debounce, which later enqueues may cut short.
    const unique = { key: merges ? 'merged' : 'kept', merges, bounds, debounce: delay }
    const deadline = merges ? traits.deadline : undefined
    return { ...traits, unique, deadline, delay: 0, id: undefined, dedupeFor: undefined }
  }
  if (has.ordered && dice.chance(0.6)) traits.orderKey = dice.pick(['a', 'a', 'b'])
  return traits
}

function merge({ serial, merged = [], filler }, incoming) {
  return { serial, merged: [...merged, incoming.serial], filler }
}

export function entryOf(item) {
  const { serial, filler, id, dedupeFor, priority, delay, deadline, unique, orderKey } = item
  const expiresAt = deadline && new Date(deadline)
  const entry = { payload: { serial, filler }, priority, delay, expiresAt }
  if (!unique) return { ...entry, id, dedupeFor, orderKey }
  const { key, merges, bounds, debounce } = unique
  return {
    ...entry,
    delay: debounce,
    unique: { key, onConflict: merges ? merge : 'keep', ...bounds },
  }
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
