// `quick schedules` and its subcommands. This file declares their arguments and flags. Their
// actions are in list.ts, backfill.ts and actions.ts.

import type { Command } from 'commander'
import { integerFlag, timeFlag } from '../../shared/arguments.js'
import { examples } from '../../shared/help.js'
import { deleteSchedule, pauseSchedule, resumeSchedule, runSchedule } from './actions.js'
import { backfillSchedule } from './backfill.js'
import { listSchedules } from './list.js'

export function addSchedules(program: Command): void {
  const schedules = program
    .command('schedules')
    .description('list and steer schedules')
    .addHelpText(
      'after',
      examples(
        'quick schedules',
        'quick schedules acme --json',
        'quick schedules pause acme nightly-report',
        'quick schedules backfill acme nightly-report --from 2030-01-01T00:00Z --dry-run',
      ),
    )
  const subcommand = (name: string, description: string, flags = ''): Command =>
    schedules
      .command(name)
      .description(description)
      .argument('<tenant>', "whose schedule it is: '@local' for the cluster's own")
      .argument('<name>', 'the name of the schedule')
      .addHelpText('after', examples(`quick schedules ${name} acme nightly-report${flags}`))
  const withConfirmFlags = (command: Command): Command =>
    command
      .option('-y, --yes', 'do not ask')
      .option('--dry-run', 'say what would happen, and change nothing')

  schedules
    .command('list', { isDefault: true })
    .description("list one tenant's schedules, or every tenant's (the default command)")
    .argument('[tenant]', 'whose schedules to list')
    .addHelpText('after', examples('quick schedules list acme'))
    .action(listSchedules)
  subcommand('pause', 'enqueue nothing until it is resumed').action(pauseSchedule)
  subcommand('resume', 'go on from now, leaving out what fell in the pause').action(resumeSchedule)
  subcommand('run', 'enqueue one more run now').action(runSchedule)
  withConfirmFlags(
    subcommand(
      'backfill',
      'enqueue the past occurrences that it has not enqueued',
      ' --from 2030-01-01T00:00Z',
    ),
  )
    .requiredOption('--from <time>', 'the start of the range', timeFlag('--from'))
    .option(
      '--to <time>',
      'the end of the range, which it includes (default: now)',
      timeFlag('--to'),
    )
    .option('--rerun', 'also those that it has enqueued before')
    .option(
      '--limit <n>',
      'refuse a range with more (default: 10000)',
      integerFlag('--limit', 1, 1_000_000),
    )
    .action(backfillSchedule)
  withConfirmFlags(subcommand('delete', 'remove it; items that it has enqueued stay')).action(
    deleteSchedule,
  )
}
