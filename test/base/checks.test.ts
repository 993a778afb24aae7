import { expect, test } from 'vitest'
import { integer, options } from '../../src/base/checks.js'
import { show } from '../../src/base/show.js'
import { invalid } from './refusal.js'

const check = (value: unknown) => options({ limit: integer(0, 9) })(value, 'options')

test('options that are absent or undefined are left out', () => {
  expect([undefined, { limit: undefined }, { limit: -0 }].map(check)).toEqual([
    {},
    {},
    { limit: 0 },
  ])
})

test.each([
  [{ limt: 1 }, "options has no option 'limt'. The options are: limit"],
  [{ limt: undefined }, "options has no option 'limt'"],
  [{ constructor: 1 }, "options has no option 'constructor'"],
  [{ limit: '1' }, "options.limit must be an integer from 0 to 9, but is '1'"],
  [null, 'options must be an object, but is null'],
  [new Map(), 'options must be an object, but is Map'],
])('%o is not options', (value, message) => {
  expect(() => check(value)).toThrow(invalid(message))
})

test('any value is shown on one short line', () => {
  const unshowable = {
    [Symbol.for('nodejs.util.inspect.custom')]() {
      throw new Error('no')
    },
  }
  for (const value of ['x\n'.repeat(1e6), new Error('with a stack'), Array(1e6), unshowable]) {
    expect(show(value)).toMatch(/^.{1,120}$/)
  }
})
