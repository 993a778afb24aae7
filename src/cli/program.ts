import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { addDashboard } from './commands/dashboard.js'
import { addDemo } from './commands/demo.js'
import { addEnqueue } from './commands/enqueue.js'
import { addPeek } from './commands/peek.js'
import { addSchedules } from './commands/schedules.js'
import { addStats } from './commands/stats.js'
import { addTenants } from './commands/tenants.js'
import { addTransfers } from './commands/transfers.js'
import { addVerify } from './commands/verify.js'
import { addWork } from './commands/work.js'
import { asFailure, EXIT, Failure } from './failure.js'
import { examples } from './help.js'
import { printable, toJson } from './output/printable.js'
import { printError } from './output/terminal.js'

const COMMANDS = [
  addDemo,
  addWork,
  addEnqueue,
  addTenants,
  addStats,
  addPeek,
  addVerify,
  addTransfers,
  addDashboard,
  addSchedules,
]

const EXIT_CODES = `
Exit codes:
  0  done                             3  the store is missing or out of reach
  1  failed                           4  verify found problems
  2  bad arguments, input or module   5  a commit may or may not have happened`

/** Runs one command line, and resolves to its exit code. */
export async function runProgram(argv: readonly string[]): Promise<number> {
  const program = createProgram()
  try {
    await program.parseAsync(argv)
    return EXIT.ok
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return EXIT.ok
    if (error instanceof CommanderError && error.code === 'commander.help') return EXIT.badInput
    const { code, message, exitCode } =
      error instanceof CommanderError ? usageFailure(error) : asFailure(error)
    await printError(
      program.opts().json ? toJson({ error: { code, message } }) : `quick: ${printable(message)}`,
    )
    return exitCode
  }
}

function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json')
  const program = new Command('quick')
    .description('A transactional, multi-tenant job queue')
    .version(version)
    .option('--url <url>', 'file:FOLDER or fdb:CLUSTER_FILE (default: $QUICK_URL, or file:.quick)')
    .option(
      '--namespace <name>',
      'which queue in the store (default: $QUICK_NAMESPACE, or default)',
    )
    .option('--json', 'print JSON, for scripts')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .exitOverride()
    .addHelpText(
      'after',
      examples(
        'quick demo',
        `quick enqueue acme send-receipt '{"orderId":1}'`,
        'quick work ./jobs.js',
        'quick stats acme --url fdb:/etc/foundationdb/fdb.cluster',
      ),
    )
    .addHelpText('after', EXIT_CODES)
  for (const add of COMMANDS) add(program)
  return program
}

function usageFailure({ message }: CommanderError): Failure {
  const fault = message.replace(/^error: /, '').replaceAll('\n', ' ')
  return new Failure('INVALID_ARGUMENT', `${fault.replace(/\.$/, '')}. See --help`)
}
