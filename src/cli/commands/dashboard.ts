import { createServer } from 'node:http'
import { type Command, Option } from 'commander'
import { show } from '../../base/show.js'
import { createDashboard } from '../../dashboard/index.js'
import { isLoopback } from '../../dashboard/server/access-checks.js'
import { hostname } from '../../dashboard/server/options.js'
import { tokenText } from '../../dashboard/server/token.js'
import { print, printJson } from '../output/terminal.js'
import { integerFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure } from '../shared/failure.js'
import { examples } from '../shared/help.js'
import { interruption } from '../shared/signals.js'
import { LOOPBACK, listen } from './work/address.js'
import { whenAborted } from './work/shutdown.js'

interface Flags {
  readonly host: string
  readonly port: number
  readonly token?: string
  readonly readOnly?: boolean
  readonly allowHost?: readonly string[]
}

const DEFAULT_PORT = 7_842

export function addDashboard(program: Command): void {
  program
    .command('dashboard')
    .description('serve a web page that shows and steers the queue')
    .option('--port <port>', '0 takes any free one', integerFlag('--port', 0, 65_535), DEFAULT_PORT)
    .option('--host <address>', 'where to listen; any but loopback needs a token', LOOPBACK)
    .addOption(
      new Option('--token <token>', 'what the page asks for; safer in the environment').env(
        'QUICK_DASHBOARD_TOKEN',
      ),
    )
    .option(
      '--allow-host <name>',
      'a name by which browsers reach it; may be repeated',
      (name, earlier: string[] = []) => [...earlier, name],
    )
    .option('--read-only', 'refuse retry, cancel, pause and resume')
    .addHelpText(
      'after',
      examples(
        'quick dashboard',
        'quick dashboard --read-only --port 8080',
        'QUICK_DASHBOARD_TOKEN=$SECRET quick dashboard --host 0.0.0.0 --allow-host queue.example.com',
      ),
    )
    .action(dashboard)
}

async function dashboard(flags: Flags, command: Command): Promise<void> {
  const { host, port, readOnly, allowHost = [] } = flags
  const token = flags.token ? tokenText(flags.token, 'The token') : undefined
  for (const name of allowHost) hostname(name, '--allow-host')
  const exposed = [host, ...allowHost].find((name) => !isLoopback(name))
  if (exposed !== undefined && token === undefined) {
    throw new Failure(
      'INVALID_ARGUMENT',
      `${show(exposed)} is not loopback, so the dashboard needs a token. Set $QUICK_DASHBOARD_TOKEN, or give --token`,
    )
  }
  const allowedHosts = /^[\w.-]+$/.test(host) ? [host, ...allowHost] : allowHost
  const common = commonOptions(command)
  await withQueue(common, { create: false }, async (quick) => {
    const stopped = whenAborted(interruption())
    const server = createServer(createDashboard(quick, { token, readOnly, allowedHosts }))
    const url = await listen(server, { host, port })
    await (common.json ? printJson({ url }) : print(`The dashboard is at ${url}`))
    await stopped
    server.close()
  })
}
