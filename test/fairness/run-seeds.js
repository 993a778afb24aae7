import { runSeeds } from '../simulation/runner/run-seeds.js'

/** The simulation's runner, with this folder's worker. The largest seeds need the longer limit. */
export async function runFairnessSeeds(seeds, options) {
  const script = new URL('./worker.js', import.meta.url)
  const { results } = await runSeeds(seeds, { script, timeLimit: 240_000, ...options })
  return results
}
