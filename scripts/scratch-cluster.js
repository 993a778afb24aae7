// A throw-away FoundationDB cluster: `fdbserver` processes on loopback, with their files in a
// temporary folder. `fdbserver` and `fdbcli` must be on the PATH.
import { execFile, spawn, spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { freePorts } from './free-ports.js'

const ANSWER_SECONDS = 60

/** The programs that a scratch cluster needs and the PATH lacks. */
export function missingPrograms() {
  return ['fdbserver', 'fdbcli'].filter((name) => spawnSync(name, ['--version']).error)
}

/**
 * Resolves to `{ clusterFile, pid, servers, available, stop }` once the cluster takes transactions.
 * Every server is a coordinator, and `pid` is the first one's. The servers are also stopped when
 * this process exits, so a caller need only turn its signals into an exit.
 */
export async function startScratchCluster({ processes = 1, redundancy = 'single' } = {}) {
  const addresses = (await freePorts(processes)).map((port) => `127.0.0.1:${port}`)
  const folder = mkdtempSync(join(tmpdir(), 'quick-fdb-'))
  const clusterFile = join(folder, 'fdb.cluster')
  writeFileSync(clusterFile, `scratch:scratch@${addresses.join(',')}\n`)

  const stopping = new AbortController()
  const { signal } = stopping
  const servers = addresses.map(
    (address, index) => new Server({ clusterFile, address, folder, zone: `zone-${index}`, signal }),
  )
  const discard = () => {
    stopping.abort()
    // Nothing in it is worth a clean shutdown.
    for (const server of servers) void server.kill()
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  }
  const stop = async () => {
    process.off('exit', discard)
    discard()
    await Promise.all(servers.map(({ ended }) => ended))
  }
  process.on('exit', discard)

  const fdbcli = (commands) => {
    const flags = ['-C', clusterFile, '--no-status', '--timeout', `${ANSWER_SECONDS}`]
    return promisify(execFile)('fdbcli', [...flags, '--exec', commands], { signal })
  }
  /** `getversion` answers only once the database has recovered. */
  const available = async () => void (await fdbcli('getversion'))

  try {
    for (const server of servers) server.start()
    await Promise.race([
      fdbcli(`configure new ${redundancy} ssd`).then(available),
      ...servers.map(({ ended }) =>
        ended.then((reason) => Promise.reject(new Error(`fdbserver ended (${reason})`))),
      ),
    ])
  } catch (cause) {
    await stop()
    const message = `The scratch cluster did not start: ${cause.message}${cause.stdout ?? ''}`
    throw new Error(message, { cause })
  }
  return { clusterFile, pid: servers[0].pid, servers, available, stop }
}

/** One `fdbserver`, which keeps its address and its data from one start to the next. */
class Server {
  /** Settles when the latest process has ended. */
  ended = Promise.resolve()
  #flags
  #signal
  #process

  constructor({ clusterFile, address, folder, zone, signal }) {
    const home = join(folder, zone)
    mkdirSync(home)
    const options = {
      'cluster-file': clusterFile,
      'public-address': address,
      'listen-address': address,
      // Copies go to different zones, and by default one machine is one zone.
      'locality-zoneid': zone,
      'locality-machineid': zone,
      datadir: join(home, 'data'),
      logdir: home,
    }
    this.#flags = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value])
    this.#signal = signal
  }

  get pid() {
    return this.#process?.pid
  }

  start() {
    this.#signal.throwIfAborted()
    const server = spawn('fdbserver', this.#flags, { stdio: ['ignore', 'ignore', 'inherit'] })
    this.#process = server
    this.ended = new Promise((resolve) => server.on('exit', resolve).on('error', resolve))
  }

  async kill() {
    this.#process?.kill('SIGKILL')
    await this.ended
  }
}
