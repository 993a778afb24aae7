import fc from 'fast-check'
import { expect, test } from 'vitest'
import { refill, timeOfTokens, wholeTokens } from '../../src/base/token-bucket.js'

test('a token is there at the time that was promised, and not before', () => {
  const count = fc.integer({ min: 1, max: 100_000 })
  fc.assert(
    fc.property(count, count, (max, per) => {
      const [empty, rate] = [
        { tokens: 0, at: 1_000 },
        { max, per, burst: 1 },
      ]
      const due = timeOfTokens(empty, rate, 1)
      expect([due - 1, due].map((now) => wholeTokens(refill(empty, rate, now)))).toEqual([0, 1])
    }),
    { seed: 1 },
  )
})

test('a bucket starts full, holds no more than its burst, and earns no time twice', () => {
  const rate = { max: 10, per: 1_000, burst: 5 }
  const empty = { tokens: 0, at: 1_000 }
  expect(refill(undefined, rate, 0).tokens).toBe(5)
  expect(refill(empty, rate, 1e9).tokens).toBe(5)
  expect(refill(refill(empty, rate, 500), rate, 1_100).tokens).toBe(1)
})
