import { expect, test } from 'vitest'
import { roundRobin } from '../../../src/consumer/scanner/selection.js'

const list = (tenants: string) => [...tenants].map((tenant) => ({ tenant }))

test.each([
  [1, 'axbycde'],
  [2, 'abxycde'],
  [9, 'abcdexy'],
])('a round takes %i pointers from one cluster before it turns to the next', (bound, order) => {
  const { candidates, listOf } = roundRobin([list('abcde'), list('xy')], bound)
  expect(candidates.map(({ tenant }) => tenant).join('')).toBe(order)
  expect([listOf('e'), listOf('y')]).toEqual([0, 1])
})

test('a tenant that has a pointer in two clusters is visited once', () => {
  expect(roundRobin([list('ab'), list('b')], 1).candidates).toEqual(list('ab'))
})
