import { availableParallelism } from 'node:os'
import { beforeAll, describe, expect, test } from 'vitest'
import { hasFailed, seedsFrom } from '../simulation/runner/run-seeds.js'
import { checkShares } from './check-shares.js'
import { checkWaits } from './check-waits.js'
import { workloadOf } from './dimensions.js'
import { runIdeal } from './ideal.js'
import { sum, waterFill } from './model.js'
import { describeFailure } from './report.js'
import { runFairnessSeeds } from './run-seeds.js'

/** Each of these has shown a fault. */
const ONCE_FAILED = [66, 78, 79, 87, 98, 102, 106, 122, 136, 184, 287, 492, 537, 902, 907]
const SEEDS = [...seedsFrom(1, 37), ...ONCE_FAILED]

const workloads = SEEDS.map(workloadOf)
const [shared, quiet] = ['share', 'quiet'].map((name) =>
  workloads.filter(({ family }) => family === name),
)
const rangeOf = (values: number[]) => [Math.min(...values), Math.max(...values)]
const lengthsOf = ({ jobs }) => jobs.flatMap(({ lengths }) => lengths)

describe('consumers', () => {
  let results: Awaited<ReturnType<typeof runFairnessSeeds>>
  const failuresOf = (name: string) =>
    results.filter((result) => result.family === name && hasFailed(result)).map(describeFailure)

  beforeAll(async () => {
    results = await runFairnessSeeds(SEEDS, { jobs: availableParallelism() })
    expect(results.filter(({ isStuck }) => isStuck).map(describeFailure)).toEqual([])
  }, 600_000)

  test('give every backlogged tenant its share, and keep the workers busy', () => {
    expect(failuresOf('share')).toEqual([])
  })

  test("start a quiet tenant's items promptly beside floods", () => {
    expect(failuresOf('quiet')).toEqual([])
  })

  test('are judged on most tenants in every seed, and seldom excused', () => {
    const judged = results.filter(({ family }) => family === 'share')
    expect(judged.filter(({ checked, backlogged }) => checked < 0.8 * backlogged)).toEqual([])
    expect(judged.filter(({ busy }) => busy === undefined)).toEqual([])
    // By seed, or the one crowd would hide every excuse.
    const excused = sum(judged.map(({ excused, checked }) => excused / checked))
    expect(excused / judged.length).toBeLessThan(0.1)
  })

  test('do the same in a replay, whatever ran before it', async () => {
    const quickest = results.toSorted((a, b) => a.starts - b.starts).slice(0, 2)
    const replays = await runFairnessSeeds(quickest.map(({ seed }) => seed))
    expect(replays).toEqual(quickest)
  })
})

describe('the seeds', () => {
  test('reach both ends of every range', () => {
    const range = (family, read) => rangeOf(family.flatMap(read))
    const itemLengths = ({ tenants }) =>
      tenants.flatMap(lengthsOf).flatMap(({ least, most }) => [least, most])
    expect(range(shared, ({ tenants }) => tenants.length)).toEqual([2, 2_000])
    expect(range(shared, ({ workers }) => workers)).toEqual([1, 256])
    expect(range(shared, ({ consumers }) => consumers)).toEqual([1, 8])
    expect(range(shared, ({ latency }) => latency)).toEqual([1, 20])
    expect(range(shared, itemLengths)).toEqual([1, 600_000])
    expect(range(quiet, ({ tenants }) => tenants.length)).toEqual([1, 2_000])
    expect(range(quiet, ({ workers }) => workers)).toEqual([32, 256])
    expect(range(quiet, ({ consumers }) => consumers)).toEqual([1, 4])
    expect(range(quiet, ({ latency }) => latency)).toEqual([1, 5])
    expect(range(quiet, itemLengths)[1]).toBe(60_000)
  })

  const runs = (isWanted) => (tenant) => tenant.jobs.some(({ type }) => isWanted(type))
  test.each(
    Object.entries({
      'a weight': ({ weight }) => weight !== 1,
      'a cap': ({ concurrency }) => concurrency,
      'a rate': ({ rateLimit }) => rateLimit,
      'two types': ({ jobs }) => jobs.length > 1,
      'heavy-tailed items': (tenant) => lengthsOf(tenant).some((each) => each.isHeavyTailed),
      'items that change': ({ jobs, isPresent }) =>
        isPresent.every(Boolean) && new Set(jobs[0].lengths).size > 1,
      'a late start': ({ isPresent }) => !isPresent[0],
      'an early end': ({ isPresent }) => !isPresent.at(-1),
      'a return': ({ isPresent }) => isPresent.join() === 'true,false,true',
      'a batch handler': runs(({ kind }) => kind === 'batch'),
      'a transactional handler': runs(({ kind }) => kind === 'transactional'),
      'an isolated handler': runs(({ kind }) => kind === 'isolated'),
      "a handler's limit": runs(({ concurrency }) => concurrency),
      'ten tenants for each worker': (_, { tenants, workers, consumers }) =>
        tenants.length >= 10 * workers * consumers,
    }),
  )('have a tenant with %s', (_, has) => {
    expect(shared.some((each) => each.tenants.some((tenant) => has(tenant, each)))).toBe(true)
  })
})

describe('the checks', () => {
  const small = shared.filter(({ tenants }) => tenants.length < 100)
  const failing = (check: string, schedule) =>
    small.filter((each) => checkShares(each, schedule(each)).failures.has(check))

  test('share out what a limited tenant leaves by weight', () => {
    const claims = [
      { weight: 1, most: 1 },
      { weight: 1, most: 100 },
      { weight: 2, most: 100 },
    ]
    waterFill(claims, 10)
    expect(claims.map(({ most }) => most)).toEqual([1, 3, 6])
  })

  test('pass the ideal scheduler', () => {
    const seeds = ['share', 'busy'].flatMap((check) => failing(check, runIdeal))
    expect(seeds.map(({ seed }) => seed)).toEqual([])
  })

  test('fail a scheduler that gives turns, not time', () => {
    const byTurns = (workload) => runIdeal(workload, (_, { weight }) => 1 / weight)
    expect(failing('share', byTurns).length).toBeGreaterThan(small.length / 3)
  })

  test('fail a scheduler that leaves workers idle for a fifth of the time', () => {
    const shorten = ({ start, end }) => ({ start, end: start + 0.8 * (end - start) })
    const idling = (workload) => runIdeal(workload).map((runs) => runs.map(shorten))
    expect(failing('busy', idling).length).toBeGreaterThan(0.8 * small.length)
  })

  test('fail two slow starts in a hundred, and too few starts', () => {
    const fails = (quick: number, slow: number) =>
      hasFailed(checkWaits([...Array(quick).fill(149), ...Array(slow).fill(150)]))
    expect([fails(99, 1), fails(98, 2), fails(99, 0)]).toEqual([false, true, true])
  })
})
