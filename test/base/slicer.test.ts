import { expect, test } from 'vitest'
import { groupBy } from '../../src/base/collections.js'
import { REST, SLICE_STEPS, Slicer } from '../../src/base/slicer.js'
import { upTo } from '../support/handlers.js'
import { ManualClock } from '../support/manual-clock.js'

/** Each turn of the event loop takes `turnTime`. */
function setUp(turnTime = 0) {
  const clock = new ManualClock()
  let turns = 0
  const soon = (callback: () => void) =>
    clock.soon(() => {
      turns++
      clock.jump(turnTime)
      callback()
    })
  const slicer = new Slicer({ now: () => clock.now(), after: clock.after.bind(clock), soon })
  return { slicer, turn: () => turns }
}

test('work that fits in a slice is done at once', () => {
  const done: number[] = []
  expect(setUp().slicer.each([1, 2], (slice) => done.push(...slice))).toBeUndefined()
  expect(done).toEqual([1, 2])
})

test('large work is done in order, with a rest between slices', async () => {
  const { slicer, turn } = setUp()
  const [values, done, turns] = [upTo(2 * SLICE_STEPS + 1), [] as number[], [] as number[]]
  await slicer.each(values, (slice) => {
    done.push(...slice)
    turns.push(turn())
  })
  expect([done, turns]).toEqual([values, [0, REST.turns, 2 * REST.turns]])
})

test('callers that come together are spread over turns', async () => {
  const { slicer, turn } = setUp()
  const turns = await Promise.all(
    upTo(10).map(async () => {
      await slicer.before(SLICE_STEPS / 4)
      return turn()
    }),
  )
  expect(Array.from(groupBy(turns, Number).values(), ({ length }) => length)).toEqual([4, 4, 2])
})

test('on a crowded event loop, work stops pausing before its transaction would be too old', async () => {
  const { slicer, turn } = setUp(500)
  await slicer.each(upTo(40 * SLICE_STEPS), () => {})
  expect(turn()).toBe(5)
})
