import { expect, test } from 'vitest'
import { refill, timeOfTokens } from '../../src/base/token-bucket.js'

const rate = { max: 10, per: 1_000, burst: 10 }

test('a clock that is a little behind earns nothing, and does not let the same time count twice', () => {
  const behind = refill({ tokens: 0, at: 5_000 }, rate, 4_000)
  expect([behind.tokens, refill(behind, rate, 5_100).tokens]).toEqual([0, 1])
})

test('a bucket from a clock that was an hour ahead is not frozen for that hour', () => {
  expect(timeOfTokens(refill({ tokens: 0, at: 3_600_000 }, rate, 0), rate, 1)).toBe(10_100)
})

test('a clock that is an hour behind does not let the others earn that hour', () => {
  const behind = refill({ tokens: 0, at: 3_600_000 }, rate, 0)
  expect(refill(behind, rate, 3_600_100).tokens).toBe(1)
})

test('time that a clock far behind has earned is not earned again by the others', () => {
  const behind = refill(refill({ tokens: 0, at: 3_600_000 }, rate, 0), rate, 10_500)
  expect([behind.tokens, refill(behind, rate, 3_600_600).tokens]).toEqual([5, 6])
})
