import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hasFoundationDb, openScratchStore } from '../support/stores.js'
import { history, playOnStore, verdictsIn } from './histories.js'

/** For a longer search than the fixed one. */
const seed = Number(process.env.QUICK_TEST_SEED ?? 20_210_621)
const numRuns = Number(process.env.QUICK_TEST_RUNS ?? 300)

test.runIf(hasFoundationDb)(
  'the embedded store gives the reads and the verdicts that FoundationDB gives',
  { timeout: 500 * numRuns },
  async () => {
    const [embedded, real] = [
      await openScratchStore('embedded'),
      await openScratchStore('foundationdb'),
    ]
    const verdicts = new Set<unknown>()
    let run = 0

    const agree = fc.asyncProperty(history, async (steps) => {
      run++
      const [transcript, reference] = await Promise.all([
        playOnStore(steps, embedded.store, embedded.space.key(run)),
        playOnStore(steps, real.store, real.space.key(run)),
      ])
      expect(transcript).toEqual(reference)
      for (const verdict of verdictsIn(reference)) verdicts.add(verdict)
    })

    await fc.assert(agree, { seed, numRuns })
    expect(verdicts).toEqual(new Set(['succeeds', 'conflict']))
  },
)
