import { once } from 'node:events'
import { Worker } from 'node:worker_threads'

/** A loop that never waits cannot be seen from inside its own thread. */
const REAL_TIME_LIMIT = 30_000
const SIMULATION = new URL('./worker.js', import.meta.url)

/** Runs seeds on `jobs` threads, and starts no more once `isEnough` says so of the failed ones. */
export async function runSeeds(seeds, options = {}) {
  const { jobs = 1, isEnough = () => false, withHistory, onResult } = options
  const { script = SIMULATION, timeLimit = REAL_TIME_LIMIT } = options
  const waiting = seeds.toReversed()
  const results = []
  const failed = []
  let landmarks = []

  async function work() {
    const worker = new Worker(script, {
      // A run makes much short-lived garbage, and a small nursery spends its time collecting it.
      resourceLimits: { maxYoungGenerationSizeMb: 96 },
    })
    try {
      ;[landmarks] = await once(worker, 'message')
      while (waiting.length > 0 && !isEnough(failed)) {
        const result = await runOn(worker, waiting.pop(), withHistory, timeLimit)
        results.push(result)
        onResult?.(result)
        if (hasFailed(result)) failed.push(result)
        if (result.isStuck) break
      }
    } finally {
      await worker.terminate()
    }
  }

  await Promise.all(Array.from({ length: Math.min(jobs, seeds.length) }, work))
  return { results, landmarks }
}

async function runOn(worker, seed, withHistory, timeLimit) {
  worker.postMessage({ seed, withHistory })
  try {
    const [result] = await once(worker, 'message', { signal: AbortSignal.timeout(timeLimit) })
    return result
  } catch (error) {
    if (error.name !== 'AbortError')
      throw new Error(`Seed ${seed} ended its thread`, { cause: error })
    const failures = new Map([['spinning', `no end after ${timeLimit}ms of real time`]])
    return { seed, failures, isStuck: true, history: [], reached: new Map(), virtualTime: 0 }
  }
}

export function hasFailed({ failures }) {
  return failures.size > 0
}

export function seedsFrom(first, count) {
  return Array.from({ length: count }, (_, index) => first + index)
}
