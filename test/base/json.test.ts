import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodeJson, encodeJson } from '../../src/base/json.js'
import { invalid, refusal } from './refusal.js'

const encode = (value: unknown, maxBytes = 1e6) => encodeJson(value, 'payload', maxBytes)
const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)])
const cycle: { self?: unknown } = {}
cycle.self = [cycle]

test('any JSON value comes back as it went in', () => {
  const withoutMinusZero = fc
    .jsonValue({ stringUnit: 'binary', maxDepth: 6 })
    .map((value) => JSON.parse(JSON.stringify(value)))
  fc.assert(
    fc.property(withoutMinusZero, (value) => {
      expect(decodeJson(encode(value))).toEqual(value)
    }),
    { seed: 1, numRuns: 300 },
  )
})

test.each([
  ['undefined', undefined, undefined],
  ['a property that is undefined', { a: undefined, b: 1 }, { b: 1 }],
  ['-0', -0, 0],
  ['a lone surrogate', '\ud800', '\ud800'],
  ['an object without a prototype', Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
  ["another realm's object", runInNewContext('({ a: [1] })'), { a: [1] }],
  ['one object in two places', Array(2).fill({ a: 1 }), [{ a: 1 }, { a: 1 }]],
  ['nesting at the limit', nested(64), nested(64)],
])('%s is accepted', (_, value, expected) => {
  expect(decodeJson(encode(value))).toStrictEqual(expected)
})

test.each([
  ['payload.a[1] is a BigInt', { a: [0, 1n] }],
  ['payload["odd key"] is NaN', { 'odd key': Number.NaN }],
  ['payload is -Infinity', Number.NEGATIVE_INFINITY],
  ['payload.a is an instance of Map', { a: new Map() }],
  ['payload.a is an instance of Buffer', { a: Buffer.of(1) }],
  ['payload.a is an instance of Promise', { a: Promise.resolve() }],
  ['payload.at is an instance of Date, which JSON cannot keep. Use toISO', { at: new Date() }],
  ['payload[0] is undefined', Array(1)],
  ['payload.a is a function', { a() {} }],
  ['payload.a is a symbol', { a: Symbol() }],
  ['payload has the key Symbol(a)', { [Symbol('a')]: 1 }],
  ['payload is an array with named properties', Object.assign([1], { a: 1 })],
  ['payload has a toJSON method', Object.defineProperty({}, 'toJSON', { value: () => 1 })],
  ['payload.self[0] is a cycle', cycle],
  ['[0] is nested more than 64 deep', nested(65)],
])('refuses by its path: %s', (message, value) => {
  expect(() => encode(value)).toThrow(invalid(message))
})

test('the limit is on encoded bytes', () => {
  expect(encode('éé', 6)).toHaveLength(6)
  expect(() => encode('ééé', 6)).toThrow(
    refusal('PAYLOAD_TOO_LARGE', 'is 8 bytes, and the limit is 6'),
  )
})

test('a value that would expand to terabytes is refused without being encoded', () => {
  let value: unknown = 'leaf'
  for (let level = 0; level < 40; level++) value = [value, value]
  expect(() => encode(value)).toThrow(refusal('PAYLOAD_TOO_LARGE', 'at least'))
})
