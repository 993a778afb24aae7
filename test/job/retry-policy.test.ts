import fc from 'fast-check'
import { expect, test } from 'vitest'
import { PermanentError, type RetryOptions } from '../../src/index.js'
import { decideRetry, type FailedAttempt, retryPolicy } from '../../src/job/retry-policy.js'

const FOR_EVER = Number.POSITIVE_INFINITY

function verdict(options: RetryOptions, failed: Partial<FailedAttempt>, chance = 0) {
  const attempt = { error: new Error(), attempt: 1, inlineRetries: 0, age: 0, ...failed }
  const result = decideRetry(retryPolicy(options, 'retry'), attempt, () => chance)
  return result.next === 'retry-later' ? result.delay : result.next
}

test.each<[string, RetryOptions, Partial<FailedAttempt>, number | string]>([
  ['the first wait is a second', {}, {}, 1_000],
  ['waits double', {}, { attempt: 9 }, 256_000],
  ['the tenth attempt is the last', {}, { attempt: 10 }, 'give-up'],
  ['waits stop growing at an hour', { maxAttempts: FOR_EVER }, { attempt: 5_000 }, 3_600_000],
  ['a low max lowers the first wait', { backoff: { max: 50 } }, {}, 50],
  ['a high first wait raises the max', { backoff: { initial: '2h' } }, { attempt: 3 }, 7_200_000],
  [
    'a first wait of zero stays zero',
    { maxAttempts: FOR_EVER, backoff: { initial: 0 } },
    { attempt: 5_000 },
    0,
  ],
  [
    'maxAge lifts the limit on attempts',
    { maxAge: 100, backoff: { factor: 1 } },
    { attempt: 99, age: 99 },
    1_000,
  ],
  ['maxAge ends the retries', { maxAge: 100 }, { age: 100 }, 'give-up'],
  ['in-line retries come first', { inline: 2 }, { attempt: 2, inlineRetries: 1 }, 'retry-now'],
  [
    'in-line retries do not lengthen the wait',
    { inline: 2 },
    { attempt: 6, inlineRetries: 2 },
    2_000,
  ],
  ['in-line retries count as attempts', { inline: 2, maxAttempts: 2 }, { attempt: 2 }, 'give-up'],
  [
    'a PermanentError is final',
    { inline: 2 },
    { error: new (class extends PermanentError {})() },
    'give-up',
  ],
  [
    'isPermanent names other final errors',
    { isPermanent: (error) => error === 404 },
    { error: 404 },
    'give-up',
  ],
  [
    'an isPermanent that throws means no',
    { isPermanent: (error) => (error as Error).name === '' },
    { error: undefined },
    1_000,
  ],
])('%s', (_, options, failed, expected) => {
  expect(verdict(options, failed)).toBe(expected)
})

test('jitter takes off up to a quarter by default', () => {
  expect([0.5, 1 - 2 ** -32].map((chance) => verdict({}, {}, chance))).toEqual([875, 751])
})

test('a wait is whole, positive and capped, at any attempt and with any jitter', () => {
  const share = fc.double({ min: 0, max: 1, noNaN: true })
  const length = fc.integer({ min: 1, max: 1e12 })
  fc.assert(
    fc.property(
      length,
      length,
      fc.integer({ min: 1, max: 100 }),
      share,
      fc.integer({ min: 1 }),
      share,
      (one, other, factor, jitter, attempt, chance) => {
        const backoff = { initial: Math.min(one, other), max: Math.max(one, other), factor, jitter }
        const delay = verdict(
          { maxAttempts: FOR_EVER, backoff },
          { attempt },
          chance * (1 - 2 ** -32),
        )
        expect(delay).toSatisfy((ms: number) => Number.isInteger(ms) && ms > 0 && ms <= backoff.max)
      },
    ),
    { seed: 1, numRuns: 500 },
  )
})
