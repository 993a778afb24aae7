// `quick work`: runs a consumer in this process (serve.ts), or with `--processes` forks children
// that each run one, and restarts them (supervisor.ts, child.ts, child-main.ts). The first stop
// signal drains, and the second aborts (shutdown.ts). With `--http`, this process serves the
// metrics and probes of all the consumers together (endpoints.ts, process-group.ts).

import { type Command, Option } from 'commander'
import { createLogger, LOG_LEVELS } from '../../output/logger.js'
import { durationFlag, integerFlag } from '../../shared/arguments.js'
import { type CommonOptions, commonOptions } from '../../shared/connection.js'
import { examples } from '../../shared/help.js'
import { addressFlag } from './address.js'
import { serve, type WorkSettings } from './serve.js'
import { Shutdown } from './shutdown.js'
import { supervise } from './supervisor.js'

interface Flags extends Omit<WorkSettings, 'module' | keyof CommonOptions> {
  readonly processes?: number
}

const MORE_HELP = `
The module may also export externalStores, an array of stores to serve as well.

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
    .option(
      '--http <[host:]port>',
      'serve /metrics, /healthz and /readyz, on loopback unless a host is given',
      addressFlag('--http'),
    )
    .option('--no-queue-metrics', 'leave out the gauges that a scrape reads from the store')
    .addOption(
      new Option('--drain-within <duration>', 'the deadline behind the metric quick_workers_needed')
        .argParser(durationFlag('--drain-within', 1_000))
        .default(300_000, '5m'),
    )
    .addOption(
      new Option('--log-level <level>', 'the least level to log')
        .choices(LOG_LEVELS)
        .default('info'),
    )
    .addHelpText('after', MORE_HELP)
    .addHelpText(
      'after',
      examples(
        'quick work ./jobs.js',
        'quick work ./jobs.js --processes 4 --concurrency 128 --json',
        'quick work ./jobs.js --http 0.0.0.0:9090',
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
  const group =
    settings.http &&
    (await (await import('./endpoints.js')).serveEndpoints(settings.http, { log, shutdown }))
  if (processes === undefined) await serve(settings, { log, shutdown, group })
  else await supervise(settings, processes, { log, shutdown, group })
  shutdown.aborting.throwIfAborted()
  log.info('stopped')
}
