import { expect, test } from 'vitest'
import { QuickError } from '../../src/index.js'
import { describeError } from '../../src/job/describe-error.js'
import { isPermanentError } from '../../src/job/permanent-error.js'

const throwing = (): never => {
  throw new Error('trap')
}
const revoked = Proxy.revocable({}, {})
revoked.revoke()

test.each<[string, () => unknown, string, string | RegExp]>([
  ['an error', () => new TypeError('bad'), 'TypeError', 'bad'],
  ['a QuickError', () => new QuickError('LEASE_LOST', 'gone'), 'LEASE_LOST', 'gone'],
  ['a cause', () => new Error('failed', { cause: new Error('reset') }), 'Error', 'failed: reset'],
  [
    'a cause that is a string',
    () => new Error('failed', { cause: 'reset' }),
    'Error',
    'failed: reset',
  ],
  [
    'a cause that is quoted',
    () => new Error('a: reset', { cause: new Error('reset') }),
    'Error',
    'a: reset',
  ],
  [
    'an AggregateError',
    () => new AggregateError([new Error('refused')]),
    'AggregateError',
    'refused',
  ],
  ['undefined', () => undefined, 'Error', 'undefined'],
  ['a string', () => 'oops', 'Error', 'oops'],
  ['a symbol', () => Symbol('odd'), 'Error', 'Symbol(odd)'],
  ['plain data', () => ({ status: 503 }), 'Error', '{ status: 503 }'],
  [
    'getters that throw',
    () => Object.defineProperty({}, 'message', { get: throwing, enumerable: true }),
    'Error',
    '{ message: [Getter] }',
  ],
  ['a revoked proxy', () => revoked.proxy, 'Error', '<Revoked Proxy>'],
  [
    'a proxy that hides its class',
    () => new Proxy({ name: 'QuickError', message: 'm' }, { getPrototypeOf: throwing }),
    'Error',
    'm',
  ],
  ['a lone surrogate', () => 'a\ud800', 'Error', 'a\ufffd'],
])('%s is described readably, and is not permanent', (_, make, name, message) => {
  expect(describeError(make())).toMatchObject({ name, message })
  expect(isPermanentError(make())).toBe(false)
})

test('a huge error is cut short', () => {
  const error = Object.assign(new Error('x'.repeat(1e6)), { name: 'y'.repeat(1e6) })
  expect(Object.values(describeError(error)).map(({ length }) => length)).toEqual([60, 600, 1_200])
})
