import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { nodeOf, POSTGRES, REDIS, requireProgram } from '../programs.js'
import { missingPrograms } from '../scratch-cluster.js'
import { drawCharts } from './charts.js'
import { start } from './child.js'
import { describe, summarise } from './report.js'
import { startServer } from './servers.js'

const SUITES = ['peers', 'fairness', 'neighbours', 'growth', 'paper', 'operations']
const STORES = ['embedded', 'foundationdb']
const USAGE = `Usage: npm run bench -- [${SUITES.join('] [')}] [options]
  --store NAME   only ${STORES.join(' or ')}
  --runs N       repeats of each measurement (3)
  --scale X      shrinks the item counts, for a quick look (1)
  --json         print the results as JSON
  --check        exit with 1 if a target is missed
  --charts DIR   draw the charts of the suites that ran into DIR`

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    store: { type: 'string' },
    runs: { type: 'string', default: '3' },
    scale: { type: 'string', default: '1' },
    json: { type: 'boolean' },
    check: { type: 'boolean' },
    charts: { type: 'string' },
  },
})
const asked = positionals.length > 0 ? positionals : SUITES
// The fairness suite ends with the neighbours.
const suites = asked.filter((name) => name !== 'neighbours' || !asked.includes('fairness'))
const stores = flags.store ? [flags.store] : STORES
const [runs, scale] = [Number(flags.runs), Number(flags.scale)]
const isKnown = suites.every((name) => SUITES.includes(name)) && STORES.includes(stores[0])
if (!isKnown || !(runs >= 1 && scale > 0)) fail(USAGE)
if (stores.includes('foundationdb') && missingPrograms().length > 0) {
  fail(`${missingPrograms().join(' and ')} must be on the PATH. Or pass --store embedded`)
}
const peersNode = suites.includes('peers') ? preparePeers() : undefined
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130))

const rows = []
for (const suite of suites) {
  const module = new URL(`./suites/${suite}.js`, import.meta.url).href
  // The peers need Node 22, so in their suite every contestant runs on it.
  const execPath = suite === 'peers' ? peersNode : process.execPath
  await (await import(module)).default({
    stores,
    runs,
    scaled: (count) => Math.max(1, Math.round((count * scale) / 1_000)) * 1_000,
    repeat,
    async trial(each, contestant, params, from = module) {
      const { url, stop } = await startServer(contestant)
      return start(from, each, { ...params, contestant, url }, { execPath }).result.finally(stop)
    },
    report(row) {
      rows.push({ suite, ...summarise(row) })
      console[flags.json ? 'error' : 'log'](describe(rows.at(-1)))
    },
  })
}
if (flags.json) console.log(JSON.stringify(rows, null, 2))
if (flags.charts) drawCharts(rows, flags.charts)
if (flags.check && rows.some(({ met }) => met === false)) process.exitCode = 1

/** Contestants alternate, so that a drift in the machine's speed falls on all of them. */
async function repeat(contestants, measure) {
  const results = Object.fromEntries(contestants.map((name) => [name, []]))
  for (let run = 0; run < runs; run++) {
    for (const name of contestants) results[name].push(await measure(name))
  }
  return results
}

/** Returns the peers' Node. A missing program ends the run now, and not after minutes of trials. */
function preparePeers() {
  const [node] = [nodeOf(22, 18), POSTGRES, REDIS].map((program) => {
    try {
      return requireProgram(program)
    } catch (error) {
      return fail(error.message)
    }
  })
  const cwd = fileURLToPath(new URL('./peers/', import.meta.url))
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH }
  if (!existsSync(`${cwd}node_modules/.package-lock.json`))
    execFileSync('npm', ['ci', '--ignore-scripts'], { cwd, env, stdio: ['ignore', 2, 2] })
  return node
}

function fail(message) {
  console.error(message)
  process.exit(2)
}
