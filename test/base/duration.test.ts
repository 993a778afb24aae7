import fc from 'fast-check'
import { expect, test } from 'vitest'
import { duration } from '../../src/base/duration.js'
import { invalid } from './refusal.js'

const parse = (value: unknown) => duration()(value, 'delay')

test('a duration means the same in every unit', () => {
  const units = Object.entries({ ms: 1, s: 1e3, m: 60e3, h: 3_600e3, d: 86_400e3 })
  fc.assert(
    fc.property(fc.nat(36_500), fc.constantFrom(...units), (count, [unit, length]) => {
      expect([parse(`${count}${unit}`), parse(count * length)]).toEqual(
        Array(2).fill(count * length),
      )
    }),
    { seed: 1, numRuns: 300 },
  )
})

test('fractions are rounded to whole milliseconds', () => {
  expect(['1.1s', '0.5h', 1.5, -0].map(parse)).toStrictEqual([1_100, 1_800_000, 2, 0])
})

test.each(['', '5', '5 s', '5S', '1w', '-1s', '1e3ms', '1m30s', '5s\n', Number.NaN, null, 5n])(
  '%o is not a duration',
  (value) => {
    expect(() => parse(value)).toThrow(invalid('delay must be milliseconds, or a string such as'))
  },
)

test.each([-1, '36501d', Number.POSITIVE_INFINITY])('%o is out of range', (value) => {
  expect(() => parse(value)).toThrow(invalid('delay must be from 0ms to 36500d'))
})
