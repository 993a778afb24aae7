import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { findProgram, nodeOf, notFound, POSTGRES, REDIS, requireProgram } from '../programs.js'
import { missingPrograms } from '../scratch-cluster.js'
import { drawCharts } from './charts.js'
import { start } from './child.js'
import { describe, summarise } from './report.js'
import { startServer } from './servers.js'
import { PEERS_OF_ROWS, ROWS } from './suites/tenants.js'

const SUITES = ['peers', 'tenants', 'fairness', 'neighbours', 'growth', 'paper', 'operations']
const STORES = ['embedded', 'foundationdb']
const PEERS_NODE = nodeOf(22, 18)
const SERVERS_OF_PEERS = { bullmq: REDIS, 'graphile-worker': POSTGRES, 'pg-boss': POSTGRES }
const USAGE = `Usage: npm run bench -- [${SUITES.join('] [')}] [options]
  --store NAME   only ${STORES.join(' or ')}
  --runs N       repeats of each measurement (3, and 1 in tenants)
  --scale X      shrinks the item counts, for a quick look (1)
  --json         print the results as JSON
  --check        exit with 1 if a target is missed
  --charts DIR   draw the charts of the suites that ran into DIR
For the tenants suite:
  --row A,B      only these of: ${Object.keys(ROWS).join(', ')}
  --alone        leave out the first release and the peers`

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    store: { type: 'string' },
    runs: { type: 'string' },
    row: { type: 'string', multiple: true },
    alone: { type: 'boolean' },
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
const runsOf = (suite) => Number(flags.runs ?? (suite === 'tenants' ? 1 : 3))
const scale = Number(flags.scale)
const rowNames = flags.row?.flatMap((list) => list.split(',')) ?? Object.keys(ROWS)
const isKnown =
  suites.every((name) => SUITES.includes(name)) &&
  STORES.includes(stores[0]) &&
  rowNames.every((name) => Object.hasOwn(ROWS, name))
if (!isKnown || !(runsOf(suites[0]) >= 1 && scale > 0)) fail(USAGE)
if (stores.includes('foundationdb') && missingPrograms().length > 0) {
  fail(`${missingPrograms().join(' and ')} must be on the PATH. Or pass --store embedded`)
}
// The peers need Node 22, so in their suites every contestant runs on it.
const setups = {
  peers: suites.includes('peers') && preparePeers(),
  tenants: suites.includes('tenants') && prepareTenants(),
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130))

const rows = []
for (const suite of suites) {
  const module = new URL(`./suites/${suite}.js`, import.meta.url).href
  const { execPath = process.execPath, ...setup } = setups[suite] ?? {}
  const runs = runsOf(suite)
  await (await import(module)).default({
    ...setup,
    stores,
    runs,
    scale,
    scaled: (count) => Math.max(1, Math.round((count * scale) / 1_000)) * 1_000,
    repeat: (contestants, measure) => repeat(runs, contestants, measure),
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
async function repeat(runs, contestants, measure) {
  const results = Object.fromEntries(contestants.map((name) => [name, []]))
  for (let run = 0; run < runs; run++) {
    for (const name of contestants) results[name].push(await measure(name))
  }
  return results
}

/** A missing program ends the run now, and not after minutes of trials. */
function preparePeers() {
  const [node] = [PEERS_NODE, POSTGRES, REDIS].map((program) => {
    try {
      return requireProgram(program)
    } catch (error) {
      return fail(error.message)
    }
  })
  installPeers(node)
  return { execPath: node }
}

/** This suite runs beside those of the peers whose programs are installed, and names the others. */
function prepareTenants() {
  const node = findProgram(PEERS_NODE)
  const wanted = new Set(flags.alone ? [] : rowNames.flatMap((name) => PEERS_OF_ROWS[name] ?? []))
  const peers = [...wanted].filter((peer) => {
    const missing = node ? [SERVERS_OF_PEERS[peer]].find((each) => !findProgram(each)) : PEERS_NODE
    if (missing) console.error(`NOT RUN: ${peer}. ${notFound(missing)}`)
    return !missing
  })
  if (peers.length > 0) installPeers(node)
  return { execPath: node, peers, rowNames, isAlone: flags.alone }
}

function installPeers(node) {
  const cwd = fileURLToPath(new URL('./peers/', import.meta.url))
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH }
  if (!existsSync(`${cwd}node_modules/.package-lock.json`))
    execFileSync('npm', ['ci', '--ignore-scripts'], { cwd, env, stdio: ['ignore', 2, 2] })
}

function fail(message) {
  console.error(message)
  process.exit(2)
}
