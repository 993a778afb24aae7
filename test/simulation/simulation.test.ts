import { beforeAll, describe, expect, test } from 'vitest'
import { coverageOf, describeFailure } from './runner/report.js'
import { hasFailed, runSeeds, seedsFrom } from './runner/run-seeds.js'

/** In 438 the clock is set back while reminders are tended. In 575 a sweep meets a fence that opens again. */
const SEEDS = [...seedsFrom(1, 350), 438, 575]
const REPLAYED = 20

describe('the simulation', () => {
  let run: Awaited<ReturnType<typeof runSeeds>>

  // It takes several times as long beside other tests as it does alone.
  beforeAll(async () => {
    run = await runSeeds(SEEDS)
  }, 300_000)

  test('keeps every promise on a fixed set of seeds', () => {
    expect(run.results.filter(hasFailed).map(describeFailure)).toEqual([])
    expect(run.results).toHaveLength(SEEDS.length)
  })

  test('injects every fault and reaches every rare path', () => {
    const coverage = coverageOf(run)
    expect(coverage).not.toEqual([])
    expect(coverage.filter(({ times }) => times === 0)).toEqual([])
  })

  test('gives a seed the same history in a replay, whatever ran before it', async () => {
    const originals = run.results.slice(-REPLAYED).reverse()
    const replays = await runSeeds(
      originals.map(({ seed }) => seed),
      { withHistory: true },
    )
    const digests = originals.map(({ digest }) => digest)
    expect(replays.results.map(({ digest }) => digest)).toEqual(digests)
    expect(new Set(digests).size).toBe(REPLAYED)
  })
})
