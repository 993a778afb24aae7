// Runs the deterministic simulation in test/simulation/ on many seeds, or replays one.
import { availableParallelism } from 'node:os'
import { inspect } from 'node:util'
import { Option, program } from 'commander'
import { wholeFrom } from '../test/simulation/runner/arguments.js'
import { coverageOf, describeCoverage, describeFailure } from '../test/simulation/runner/report.js'
import { hasFailed, runSeeds, seedsFrom } from '../test/simulation/runner/run-seeds.js'

const options = program
  .name('npm run simulate --')
  .option('--seeds <count>', 'how many seeds to run', wholeFrom(1), 200)
  .option('--from <seed>', 'the first of them', wholeFrom(0), 1)
  .option('--jobs <count>', 'how many to run at once', wholeFrom(1), availableParallelism())
  .option('--max-failures <count>', 'stop after this many', wholeFrom(1), 10)
  .addOption(
    new Option('--seed <seed>', 'replay one seed, and print its history')
      .argParser(wholeFrom(0))
      .conflicts(['seeds', 'from']),
  )
  .parse()
  .opts()

const results = options.seed === undefined ? await explore(options) : await replay(options.seed)
const failed = results.filter(hasFailed).sort((a, b) => a.seed - b.seed)
for (const result of failed) console.log(describeFailure(result))
process.exitCode = failed.length > 0 ? 1 : 0

async function explore({ from, seeds, jobs, maxFailures }) {
  const isEnough = (failed) => failed.length >= maxFailures
  const run = await runSeeds(seedsFrom(from, seeds), { jobs, isEnough })
  const { results } = run
  const passed = results.length - results.filter(hasFailed).length
  const virtual = results.reduce((total, { virtualTime }) => total + virtualTime, 0)
  const { user, system } = process.cpuUsage()
  console.log(describeCoverage(coverageOf(run)))
  console.log(
    `${passed} of ${results.length} seeds passed: ${Math.round(virtual / 1_000)} s of virtual time in ` +
      `${process.uptime().toFixed(1)} s, at ${Math.round((user + system) / 1_000 / results.length)} ms of CPU a seed.`,
  )
  return results
}

async function replay(seed) {
  const { results } = await runSeeds([seed], { withHistory: true })
  const [{ plan, history, digest, failures }] = results
  console.log(inspect(plan, { depth: null, breakLength: 100 }))
  console.log('\n    ms  process     ! fault, > call, < answer, #item, @ms from now\n')
  console.log(history.join('\n'))
  if (failures.size === 0)
    console.log(`\nSeed ${seed} passed. Its history has the digest ${digest}.`)
  return results
}
