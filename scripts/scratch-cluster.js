// A throw-away FoundationDB cluster: one `fdbserver` on loopback, with its files in a temporary
// folder. `fdbserver` and `fdbcli` must be on the PATH.
import { execFile, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

const START_SECONDS = 60

/** The programs that a scratch cluster needs and the PATH lacks. */
export function missingPrograms() {
  return ['fdbserver', 'fdbcli'].filter((name) => spawnSync(name, ['--version']).error)
}

/**
 * Resolves to `{ clusterFile, pid, stop }` once the cluster takes transactions. The server is also
 * stopped when this process exits, so a caller need only turn its signals into an exit.
 */
export async function startScratchCluster() {
  const address = `127.0.0.1:${await freePort()}`
  const folder = mkdtempSync(join(tmpdir(), 'quick-fdb-'))
  const clusterFile = join(folder, 'fdb.cluster')
  writeFileSync(clusterFile, `scratch:scratch@${address}\n`)

  const options = {
    'cluster-file': clusterFile,
    'public-address': address,
    'listen-address': address,
    datadir: join(folder, 'data'),
    logdir: folder,
  }
  const flags = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value])
  const server = spawn('fdbserver', flags, { stdio: ['ignore', 'ignore', 'inherit'] })
  const ended = new Promise((resolve) => server.on('exit', resolve).on('error', resolve))
  const starting = new AbortController()

  const discard = () => {
    starting.abort()
    // Nothing in it is worth a clean shutdown.
    server.kill('SIGKILL')
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  }
  const stop = async () => {
    process.off('exit', discard)
    discard()
    await ended
  }
  process.on('exit', discard)

  try {
    await Promise.race([
      createDatabase(clusterFile, starting.signal),
      ended.then((reason) => Promise.reject(new Error(`fdbserver ended (${reason})`))),
    ])
  } catch (cause) {
    await stop()
    const message = `The scratch cluster did not start: ${cause.message}${cause.stdout ?? ''}`
    throw new Error(message, { cause })
  }
  return { clusterFile, pid: server.pid, stop }
}

/** `getversion` answers only once the new database has recovered. */
function createDatabase(clusterFile, signal) {
  const commands = 'configure new single ssd; getversion'
  const flags = ['-C', clusterFile, '--no-status', '--timeout', `${START_SECONDS}`]
  return promisify(execFile)('fdbcli', [...flags, '--exec', commands], { signal })
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}
