import { setImmediate } from 'node:timers/promises'
import { pino } from 'pino'
import { expect, test } from 'vitest'
import { Events } from '../../src/base/events.js'

function setUp() {
  const logs: { msg: string }[] = []
  const log = pino({}, { write: (line) => logs.push(JSON.parse(line)) })
  const parent = new Events<{ tick: number }>(log)
  return { logs, parent, events: new Events(log, parent) }
}

const unreadable = new Proxy({}, { get: () => expect.unreachable() })

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', () => Promise.reject(new Error('no'))],
  ['rejects with what cannot be read', () => Promise.reject(unreadable)],
  [
    'throws what cannot be read',
    () => {
      throw unreadable
    },
  ],
])('a listener that %s is logged, and the others still hear', async (_, listener) => {
  const { events, parent, logs } = setUp()
  const heard: number[] = []
  events.on('tick', listener)
  events.on('tick', (tick) => heard.push(tick))
  parent.on('tick', (tick) => heard.push(-tick))
  events.emit('tick', 1)
  await setImmediate()
  expect(heard).toEqual([1, -1])
  expect(logs).toMatchObject([{ msg: 'a listener failed', event: 'tick' }])
})

test('a function that listens twice is removed one subscription at a time', () => {
  const { events } = setUp()
  const heard: number[] = []
  const listener = (tick: number) => heard.push(tick)
  const stop = events.on('tick', listener)
  events.on('tick', listener)
  events.emit('tick', 1)
  stop()
  stop()
  events.emit('tick', 2)
  expect(heard).toEqual([1, 1, 2])
})

test('a listener that removes itself does not make the next one miss the event', () => {
  const { events } = setUp()
  const heard: number[] = []
  const stop = events.on('tick', () => stop())
  events.on('tick', (tick) => heard.push(tick))
  events.emit('tick', 1)
  expect(heard).toEqual([1])
})

test('an event is wanted only while it, or its parent, has a listener', () => {
  const { events, parent } = setUp()
  expect(events.wants('tick')).toBe(false)
  const stop = parent.on('tick', () => {})
  expect(events.wants('tick')).toBe(true)
  stop()
  expect(events.wants('tick')).toBe(false)
})
