// The `quick` command. Each entry of COMMANDS adds its commands to a Commander program. Most parse
// their flags, connect through `withQueue` (shared/connection.ts), call the library, and print text
// or JSON (output/). A command fails by throwing: `runProgram` prints the error as one line, and
// turns it into an exit code (shared/failure.ts).

import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { addCancel } from './commands/cancel.js'
import { addConfigure } from './commands/configure.js'
import { addConsumers } from './commands/consumers.js'
import { addDashboard } from './commands/dashboard.js'
import { addDelete } from './commands/delete.js'
import { addDemo } from './commands/demo/command.js'
import { addDrain } from './commands/drain.js'
import { addEnqueue } from './commands/enqueue/command.js'
import { addExport } from './commands/export.js'
import { addImport } from './commands/import.js'
import { addMove } from './commands/move.js'
import { addPauseAndResume } from './commands/pause.js'
import { addPeek } from './commands/peek.js'
import { addPointers } from './commands/pointers.js'
import { addPurge } from './commands/purge.js'
import { addRetry } from './commands/retry.js'
import { addSchedules } from './commands/schedules/command.js'
import { addShow } from './commands/show.js'
import { addSignal } from './commands/signal.js'
import { addStats } from './commands/stats.js'
import { addTenants } from './commands/tenants.js'
import { addTop } from './commands/top.js'
import { addUpgrade } from './commands/upgrade.js'
import { addVerify } from './commands/verify.js'
import { addWhy } from './commands/why.js'
import { addWork } from './commands/work/command.js'
import { printable, toJson } from './output/printable.js'
import { printError } from './output/terminal.js'
import { durationFlag } from './shared/arguments.js'
import { asFailure, EXIT, Failure } from './shared/failure.js'
import { examples } from './shared/help.js'

const COMMANDS = {
  'Run:': [addDemo, addWork, addDashboard],
  'See:': [addTop, addTenants, addStats, addPeek, addShow, addPointers, addConsumers],
  'Diagnose:': [addWhy, addVerify],
  'Act:': [
    addEnqueue,
    addSignal,
    addCancel,
    addRetry,
    addPurge,
    addPauseAndResume,
    addConfigure,
    addDrain,
    addSchedules,
    addUpgrade,
  ],
  'Whole tenants:': [addMove, addExport, addImport, addDelete],
}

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

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json')
  const program = new Command('quick')
    .description('A transactional, multi-tenant job queue')
    .version(version)
    .option(
      '--url <url>',
      'file:FOLDER, fdb:CLUSTER_FILE, or east=URL,west=URL (default: $QUICK_URL, or file:.quick)',
    )
    .option(
      '--namespace <name>',
      'which queue in the store (default: $QUICK_NAMESPACE, or default)',
    )
    .option(
      '--store-timeout <duration>',
      'how long to wait for a store that does not answer',
      durationFlag('--store-timeout', 1),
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
        'quick top',
        'quick why acme',
        'quick stats acme --url fdb:/etc/foundationdb/fdb.cluster',
      ),
    )
    .addHelpText('after', EXIT_CODES)
  for (const [heading, adders] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading)
    for (const add of adders) add(program)
  }
  return program
}

function usageFailure({ message }: CommanderError): Failure {
  const fault = message.replace(/^error: /, '').replaceAll('\n', ' ')
  return new Failure('INVALID_ARGUMENT', `${fault.replace(/\.$/, '')}. See --help`)
}
