import { type Command, Option } from 'commander'
import { durationFlag, integerFlag } from '../arguments.js'
import { commonOptions } from '../connection.js'
import { examples } from '../help.js'
import { createLogger, LOG_LEVELS } from '../work/logger.js'
import { serve, type WorkSettings } from '../work/serve.js'
import { Shutdown } from '../work/shutdown.js'
import { supervise } from '../work/supervisor.js'

interface Flags
  extends Pick<WorkSettings, 'concurrency' | 'leaseDuration' | 'stopTimeout' | 'logLevel'> {
  readonly processes?: number
}

const SIGNALS_HELP = `
SIGTERM or SIGINT stops taking items and lets the running ones finish.
A second signal aborts them and exits.`

export function addWork(program: Command): void {
  program
    .command('work')
    .description('run handlers until stopped')
    .argument('<module>', 'a file whose default export is an array of handlers')
    .option(
      '--concurrency <n>',
      'items that run at once, in each process (default: 32)',
      integerFlag('--concurrency', 1, 100_000),
    )
    .option(
      '--processes <n>',
      'run this many processes, and restart any that ends',
      integerFlag('--processes', 1, 256),
    )
    .option(
      '--lease-duration <duration>',
      'how long a silent process keeps its items (default: 10s)',
      durationFlag('--lease-duration', 10),
    )
    .addOption(
      new Option('--stop-timeout <duration>', 'how long running items get after a signal')
        .argParser(durationFlag('--stop-timeout'))
        .default(30_000, '30s'),
    )
    .addOption(
      new Option('--log-level <level>', 'the least level to log')
        .choices(LOG_LEVELS)
        .default('info'),
    )
    .addHelpText('after', SIGNALS_HELP)
    .addHelpText(
      'after',
      examples(
        'quick work ./jobs.js',
        'quick work ./jobs.js --processes 4 --concurrency 128 --json',
        "NODE_OPTIONS='--import tsx' quick work ./jobs.ts",
      ),
    )
    .action(work)
}

async function work(
  module: string,
  { processes, ...flags }: Flags,
  command: Command,
): Promise<void> {
  const settings = { module, ...flags, ...commonOptions(command) }
  const log = createLogger(settings)
  const shutdown = new Shutdown()
  shutdown.listen(log)
  if (processes === undefined) await serve(settings, { log, shutdown })
  else await supervise(settings, processes, { log, shutdown })
  shutdown.aborting.throwIfAborted()
  log.info('stopped')
}
