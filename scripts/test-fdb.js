// Runs the tests on FoundationDB: on the cluster that FDB_CLUSTER_FILE names, or else on a
// scratch one. Moves go to a second: QUICK_TEST_SECOND_CLUSTER_FILE's, or else another scratch one.
// Arguments are passed on to vitest.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { constants } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { missingPrograms, startScratchCluster } from './scratch-cluster.js'

const require = createRequire(import.meta.url)
const STATUS_KEY = Buffer.from('\xff\xff/status/json', 'latin1')
const ANSWER_WITHIN = 15_000

let vitest

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => {
    // The tests end first, while their cluster is still there. Exiting stops a scratch server.
    if (vitest) vitest.kill(signal)
    else process.exit(exitCodeOf(signal))
  })
}

try {
  const [clusterFile, secondFile] = await Promise.all([findCluster(), findSecondCluster()])
  console.log(`FoundationDB ${await serverVersion(clusterFile)}, cluster file ${clusterFile}`)
  if (secondFile) console.log(`Second cluster: ${await serverVersion(secondFile)}, ${secondFile}`)
  else console.log('No second cluster, and no fdbserver: moves between two clusters are skipped.')
  process.exit(await runTests(clusterFile, secondFile))
} catch (error) {
  console.error(`Cannot test on FoundationDB. ${error.message}`)
  process.exit(1)
}

async function findCluster() {
  const named = fileNamedBy('FDB_CLUSTER_FILE')
  if (named) return named
  const missing = missingPrograms()
  if (missing.length === 0) return (await startScratchCluster()).clusterFile
  throw new Error(
    `Set FDB_CLUSTER_FILE to a running cluster's file, or put ${missing.join(' and ')} on the ` +
      'PATH for a scratch cluster.',
  )
}

async function findSecondCluster() {
  const named = fileNamedBy('QUICK_TEST_SECOND_CLUSTER_FILE')
  if (named || missingPrograms().length > 0) return named
  return (await startScratchCluster()).clusterFile
}

function fileNamedBy(variable) {
  const named = process.env[variable]
  if (!named) return undefined
  if (existsSync(named)) return resolve(named)
  throw new Error(`${variable} names ${named}, which does not exist.`)
}

async function serverVersion(clusterFile) {
  const fdb = require('foundationdb')
  fdb.setAPIVersion(720)
  const database = fdb.open(clusterFile)
  try {
    const status = await database.doTn(
      async (tn) => {
        // Without a server the status is still answered, by the client.
        await tn.getReadVersion()
        return JSON.parse(await tn.get(STATUS_KEY))
      },
      { timeout: ANSWER_WITHIN },
    )
    const versions = Object.values(status.cluster?.processes ?? {}).map(({ version }) => version)
    return [...new Set(versions.filter(Boolean))].join(', ') || '(version not yet reported)'
  } catch (cause) {
    throw new Error(`The cluster of ${clusterFile} did not answer: ${cause.message}`, { cause })
  } finally {
    database.close()
  }
}

async function runTests(clusterFile, secondFile = '') {
  const program = join(dirname(require.resolve('vitest/package.json')), 'vitest.mjs')
  vitest = spawn(process.execPath, [program, 'run', ...process.argv.slice(2)], {
    cwd: fileURLToPath(new URL('..', import.meta.url)),
    env: {
      ...process.env,
      QUICK_TEST_FDB: '1',
      FDB_CLUSTER_FILE: clusterFile,
      QUICK_TEST_SECOND_CLUSTER_FILE: secondFile,
    },
    stdio: 'inherit',
  })
  const [code, signal] = await once(vitest, 'exit')
  return code ?? exitCodeOf(signal)
}

function exitCodeOf(signal) {
  return 128 + constants.signals[signal]
}
