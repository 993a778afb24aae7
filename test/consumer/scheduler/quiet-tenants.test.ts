import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { fill, recorder } from '../../support/handlers.js'
import { type StoreKind, storeKinds } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

const [instant, endless, blocking] = ['instant', 'endless', 'blocking'].map((name) =>
  defineJob<number>(name),
)
const BURST = 20

/** `acme` has had one instant item. A blocking item holds the event loop for 100 ms. */
async function open(kind: StoreKind, onBlock = () => {}) {
  const opened = await openWorld(kind)
  const { world, clock, quick, acme } = opened
  const [quiet, flood] = [recorder(instant, clock, 0), recorder(endless, clock)]
  const block = blocking.handler(() => {
    onBlock()
    clock.jump(100)
  })
  await acme.enqueue(instant, 0)
  const consume = () => quick.consume({ handlers: [quiet.handler, flood.handler, block] })
  /** How long a burst of `acme`'s takes, while a flood holds every worker outside the room. */
  async function timeOfBurst() {
    await fill(quick.tenant('flood'), endless, 100)
    await world.until(() => flood.runs.length === 29)
    const before = quiet.runs.length
    await fill(acme, instant, BURST)
    return world.until(() => quiet.runs.length === before + BURST, 5_000)
  }
  return { ...opened, quiet, consume, timeOfBurst }
}

describe.each(storeKinds)('a quiet tenant on %s', (kind) => {
  test('keeps the room through a burst of instant items', async () => {
    const { world, quiet, consume, timeOfBurst } = await open(kind)
    await consume()
    await world.until(() => quiet.runs.length === 1)
    expect(await timeOfBurst()).toBeLessThan(150)
  })

  test('is not charged for a handler that blocks the event loop beside it', async () => {
    const { world, clock, acme, quiet, consume, timeOfBurst } = await open(kind)
    // In one visit, so that both start in one turn of the event loop.
    clock.jump(1)
    await acme.enqueue(blocking, 0)
    await consume()
    await world.until(() => quiet.runs.length === 1)
    expect(await timeOfBurst()).toBeLessThan(150)
  })
})

test('a quiet item waits for one blocking handler, and not for one in each step of its way', async () => {
  let blocks = 0
  const { world, quick, acme, quiet, consume } = await open('memory', () => {
    if (++blocks === 3) void acme.enqueue(instant, 1)
  })
  await consume()
  await world.until(() => quiet.runs.length === 1)
  await fill(quick.tenant('noisy'), blocking, 20)
  await world.until(() => quiet.runs.length === 2)
  expect(quiet.runs[1].at - quiet.runs[1].item.enqueuedAt.getTime()).toBeLessThanOrEqual(200)
})
