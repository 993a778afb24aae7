// Gives each trial a new, empty server of the kind that its contestant needs, on loopback.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { freePorts } from '../free-ports.js'
import { initdbOf, POSTGRES, POSTGRES_USER, REDIS, requireProgram } from '../programs.js'
import { startScratchCluster } from '../scratch-cluster.js'

/** Resolves to `{ url, stop }`. */
export function startServer(contestant) {
  return {
    embedded,
    foundationdb,
    bullmq: redis,
    'graphile-worker': postgres,
    'pg-boss': postgres,
  }[contestant]()
}

async function embedded() {
  const folder = scratchFolder()
  return { url: `file:${folder.path}`, stop: folder.remove }
}

async function foundationdb() {
  const { clusterFile, stop } = await startScratchCluster()
  return { url: `fdb:${clusterFile}`, stop }
}

async function redis() {
  const folder = scratchFolder()
  const [port] = await freePorts(1)
  const settings = {
    bind: '127.0.0.1',
    port,
    dir: folder.path,
    appendonly: 'yes',
    appendfsync: 'always',
    save: '',
    'maxmemory-policy': 'noeviction',
  }
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)])
  const stop = await run(requireProgram(REDIS), flags, {}, /Ready to accept/, folder)
  return { url: `redis://127.0.0.1:${port}`, stop }
}

async function postgres() {
  const folder = scratchFolder()
  const [port] = await freePorts(1)
  const program = requireProgram(POSTGRES)
  const options = { ...POSTGRES_USER, cwd: folder.path }
  if (POSTGRES_USER) chownSync(folder.path, POSTGRES_USER.uid, POSTGRES_USER.gid)
  execFileSync(
    initdbOf(program),
    ['-D', folder.path, '-U', 'bench', '-A', 'trust', '--no-sync'],
    options,
  )
  const settings = {
    listen_addresses: '127.0.0.1',
    port,
    unix_socket_directories: '',
    shared_buffers: '1GB',
    max_wal_size: '4GB',
    max_connections: 200,
  }
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`])
  const stop = await run(
    program,
    ['-D', folder.path, ...flags],
    options,
    /ready to accept connections/,
    folder,
  )
  return { url: `postgres://bench@127.0.0.1:${port}/postgres`, stop }
}

async function run(command, flags, options, readyLine, folder) {
  const server = spawn(command, flags, { ...options, stdio: ['ignore', 'pipe', 'pipe'] })
  // Both servers take this as an order to end at once, with their own children.
  const quit = () => server.kill('SIGQUIT')
  process.on('exit', quit)
  let output = ''
  await new Promise((resolve, reject) => {
    const listen = (text) => {
      output = (output + text).slice(-2_000)
      if (readyLine.test(output)) resolve()
    }
    server.stdout.on('data', listen)
    server.stderr.on('data', listen)
    server.on('error', reject)
    server.on('exit', () => reject(new Error(`${command} ended: ${output}`)))
  })
  return async () => {
    process.off('exit', quit)
    quit()
    await once(server, 'exit')
    folder.remove()
  }
}

function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), 'quick-bench-'))
  const remove = () => {
    process.off('exit', remove)
    rmSync(path, { recursive: true, force: true, maxRetries: 5 })
  }
  process.on('exit', remove)
  return { path, remove }
}
