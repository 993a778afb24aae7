import { expect, test } from 'vitest'
import { SharedRead } from '../../src/telemetry/shared-read.js'
import { ManualClock } from '../support/manual-clock.js'

test.each([
  ['a quick read', 0, false, 1_000],
  ['a slow read', 2_000, false, 8_000],
  ['a very slow read', 60_000, false, 10_000],
  ['a slow failure', 2_000, true, 1_000],
])('%s is shared while it runs, and for a rest after it', async (_, time, fails, rest) => {
  const clock = new ManualClock()
  const shared = new SharedRead(
    clock,
    1_000,
    () => new Promise<void>((resolve, reject) => clock.after(time, fails ? reject : resolve)),
  )
  const first = shared.get()
  clock.jump(time)
  expect(shared.get()).toBe(first)
  await first.catch(() => {})
  clock.jump(rest - 1)
  expect(shared.get()).toBe(first)
  clock.jump(1)
  expect(shared.get()).not.toBe(first)
})
