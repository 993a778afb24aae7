// Real faults on real processes, on Linux and on loopback only. Producers record each enqueue
// outside the store, and what ran is checked against that record.
import { constants } from 'node:os'
import { Command, InvalidArgumentError } from 'commander'
import { missingPrograms } from '../scratch-cluster.js'
import { SCENARIOS } from './catalogue.js'
import { describeScenario, describeSummary, summarise } from './report.js'
import { Stage } from './stage.js'

const program = new Command('npm run chaos --')
  .argument('[scenarios...]', 'by default, all but the soaks', addScenario)
  .option('--scale <factor>', 'multiplies items, faults and durations', parseScale, 1)
  .option('--json', 'prints the report as JSON')
  .addHelpText('after', `\nScenarios:\n${SCENARIOS.map(helpLine).join('\n')}`)
  .parse()
const { scale, json } = program.opts()
const [named] = program.processedArgs
if (process.platform !== 'linux') program.error('error: these scenarios need Linux')

// Exiting ends every process that was started, and removes every folder and mount.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]))
}

const results = []
for (const scenario of named.length > 0 ? named : SCENARIOS.filter((each) => !each.onlyByName)) {
  const result = { name: scenario.name, ...(await perform(scenario)) }
  results.push(result)
  console[json ? 'error' : 'log'](describeScenario(result))
}
const summary = summarise(results)
const report = json ? JSON.stringify({ scale, ...summary }, null, 2) : describeSummary(summary)
process.stdout.write(`${report}\n`, () => process.exit(summary.ok ? 0 : 1))

async function perform({ run, minutes, needsServer }) {
  const missing = needsServer ? missingPrograms() : []
  if (missing.length > 0) {
    const problems = [`It needs ${missing.join(' and ')} on the PATH`]
    return { status: named.length > 0 ? 'failed' : 'not run', seconds: 0, figures: {}, problems }
  }
  const startedAt = Date.now()
  const stage = new Stage(scale)
  await stage.run(run, minutes * 60_000 * Math.max(scale, 1))
  const { figures, problems } = stage
  const seconds = Math.round((Date.now() - startedAt) / 1_000)
  return { status: problems.length === 0 ? 'passed' : 'failed', seconds, figures, problems }
}

function addScenario(name, chosen = []) {
  const scenario = SCENARIOS.find((each) => each.name === name)
  if (scenario) return [...chosen, scenario]
  throw new InvalidArgumentError(`Choose from ${SCENARIOS.map((each) => each.name).join(', ')}.`)
}

function parseScale(text) {
  const factor = Number(text)
  if (factor > 0 && factor <= 10) return factor
  throw new InvalidArgumentError('It must be above 0 and at most 10.')
}

function helpLine({ name, about }) {
  return `  ${name.padEnd(13)}${about}`
}
