// A scratch PostgreSQL on loopback, from the programs that the machine has.
import { execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { freePorts } from '../../scripts/free-ports.js'
import { initdbOf, POSTGRES, POSTGRES_USER, requireProgram } from '../../scripts/programs.js'

export async function startPostgres() {
  const postgres = requireProgram(POSTGRES)
  const folder = mkdtempSync(join(tmpdir(), 'quick-postgres-'))
  if (POSTGRES_USER) chownSync(folder, POSTGRES_USER.uid, POSTGRES_USER.gid)
  const [data, passwordFile, password] = [
    join(folder, 'data'),
    join(folder, 'password'),
    randomUUID(),
  ]
  const options = { ...POSTGRES_USER, cwd: folder, env: { LC_ALL: 'C' } }
  writeFileSync(passwordFile, password)
  await promisify(execFile)(
    initdbOf(postgres),
    [
      '-D',
      data,
      '-U',
      'quick',
      '-E',
      'UTF8',
      '-A',
      'password',
      '--pwfile',
      passwordFile,
      '--no-sync',
    ],
    options,
  )
  const [port] = await freePorts(1)
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=']
  let server
  const kill = () => server.kill('SIGQUIT')

  const start = () =>
    new Promise((resolve, reject) => {
      const args = ['-D', data, ...settings.flatMap((setting) => ['-c', setting])]
      server = spawn(postgres, args, {
        ...options,
        stdio: ['ignore', 'ignore', 'pipe'],
      })
      let log = ''
      server.stderr.on('data', (chunk) => {
        log = log.slice(-2_000) + chunk
        if (log.includes('ready to accept connections')) resolve()
      })
      server.on('error', reject)
      server.on('exit', () => reject(new Error(`PostgreSQL ended:\n${log}`)))
    })
  const crash = async () => {
    if (server.exitCode === null && server.signalCode === null)
      await Promise.all([once(server, 'exit'), kill()])
  }

  process.on('exit', kill)
  await start()
  return {
    url: `postgres://quick:${password}@127.0.0.1:${port}/postgres`,
    /** Ends the server with no checkpoint. `start` brings it back. */
    crash,
    start,
    async remove() {
      await crash()
      process.off('exit', kill)
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
