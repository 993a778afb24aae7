import { expect, onTestFinished, test, vi } from 'vitest'
import { settlesWithin, sleep, systemClock } from '../../src/base/clock.js'
import { Wakeup } from '../../src/base/wakeup.js'
import { ManualClock } from '../support/manual-clock.js'

test('a timer longer than 2^31 ms waits that long, and can be cancelled on the way', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const [kept, cancelled] = [vi.fn(), vi.fn()]
  systemClock.after(2 ** 33, kept)
  const timer = systemClock.after(2 ** 33, cancelled)
  vi.advanceTimersByTime(2 ** 33 - 1)
  expect(kept).not.toHaveBeenCalled()
  timer.cancel()
  vi.advanceTimersByTime(1)
  expect([kept.mock.calls.length, cancelled.mock.calls.length]).toEqual([1, 0])
})

test('waits that end early leave no timer behind', async () => {
  const clock = new ManualClock()
  const controller = new AbortController()
  const wakeup = new Wakeup(clock)
  const waits = [
    sleep(clock, 10, controller.signal),
    settlesWithin(clock, 10, Promise.reject(new Error('either way'))),
    wakeup.wait(clock.now() + 10),
  ]
  controller.abort()
  wakeup.notify()
  expect(await Promise.all(waits)).toEqual([undefined, true, undefined])
  expect(clock.nextTimerAt).toBe(Number.POSITIVE_INFINITY)
})

test('a wakeup keeps a notification that nobody waited for, once', async () => {
  const clock = new ManualClock()
  const wakeup = new Wakeup(clock)
  wakeup.notify()
  wakeup.notify()
  await wakeup.wait(clock.now() + 10)
  void wakeup.wait(clock.now() + 10)
  expect(clock.nextTimerAt).toBe(clock.now() + 10)
})
