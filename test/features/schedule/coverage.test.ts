import { expect, test } from 'vitest'
import { cover, coveredBefore, covers, type Span } from '../../../src/features/schedule/coverage.js'
import { upTo } from '../../support/handlers.js'

const span = (from: number, to: number) => ({ from, to })

test('spans that touch are joined, and a span excludes its end', () => {
  const spans = [span(0, 2), span(5, 6), span(8, 9), span(2, 5)].reduce<Span[]>(cover, [])
  expect(spans).toEqual([span(8, 9), span(0, 6)])
  expect([0, 5, 6].map((time) => covers(spans, time))).toEqual([true, true, false])
  expect(coveredBefore(spans, 4)).toEqual([span(0, 4)])
})

test('beyond the bound the span written longest ago is forgotten, however early the new one is', () => {
  const spans = upTo(100)
    .map((index) => span(1_000 - 2 * index, 1_001 - 2 * index))
    .reduce<Span[]>(cover, [])
  expect(spans).toHaveLength(64)
  expect([covers(spans, 1_000), covers(spans, 802)]).toEqual([false, true])
})
