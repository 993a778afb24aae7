// Runs the property test of fairness in test/fairness/ on many seeds, or replays one.
import { writeFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { Option, program } from 'commander'
import { describeFailure, describeReplay, describeResults } from '../test/fairness/report.js'
import { runFairnessSeeds } from '../test/fairness/run-seeds.js'
import { wholeFrom } from '../test/simulation/runner/arguments.js'
import { hasFailed, seedsFrom } from '../test/simulation/runner/run-seeds.js'

const options = program
  .name('npm run fairness --')
  .option('--seeds <count>', 'how many seeds to run', wholeFrom(1), 1_000)
  .option('--from <seed>', 'the first of them', wholeFrom(0), 1)
  .option('--jobs <count>', 'how many to run at once', wholeFrom(1), availableParallelism())
  .addOption(
    new Option('--seed <seed>', "replay one seed, and print its workload and each tenant's share")
      .argParser(wholeFrom(0))
      .conflicts(['seeds', 'from']),
  )
  .addOption(
    new Option('--chart <file>', 'draw the shares of a fixed workload over time, as SVG').conflicts(
      ['seeds', 'from', 'seed'],
    ),
  )
  .parse()
  .opts()

if (options.chart === undefined) await explore(options)
else {
  const { drawShares } = await import('../test/fairness/chart.js')
  writeFileSync(options.chart, await drawShares())
}

async function explore({ seed, from, seeds, jobs }) {
  const withHistory = seed !== undefined
  const results = await runFairnessSeeds(withHistory ? [seed] : seedsFrom(from, seeds), {
    jobs,
    withHistory,
    onResult(result) {
      if (result.workload) console.log(describeReplay(result))
      if (hasFailed(result)) console.log(describeFailure(result))
    },
  })
  const failed = results.filter(hasFailed).length
  const { user, system } = process.cpuUsage()
  console.log(`\n${describeResults(results)}`)
  console.log(
    `${results.length - failed} of ${results.length} seeds passed, ` +
      `at ${Math.round((user + system) / 1_000 / results.length)} ms of CPU a seed.`,
  )
  process.exitCode = failed > 0 ? 1 : 0
}
