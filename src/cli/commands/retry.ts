import { type Command, Option } from 'commander'
import { show } from '../../base/show.js'
import type { BulkOptions, BulkResult, Tenant } from '../../index.js'
import { describeItems, runBulk, type Safeguards, withSafeguards } from '../shared/bulk.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure, noSuchItem } from '../shared/failure.js'
import { examples } from '../shared/help.js'

interface Flags extends Safeguards {
  readonly state?: 'dead' | 'delayed'
  readonly type?: string
  readonly all?: boolean
}

export function addRetry(program: Command): void {
  withSafeguards(program.command('retry'))
    .description('give dead items fresh attempts, or run delayed ones now')
    .argument('<tenant>', 'whose items they are')
    .argument('[id]', 'one dead or delayed item')
    .option('--all', 'every item in the state')
    .option('--type <type>', 'every item of this job type in the state')
    .addOption(
      new Option('--state <state>', 'for --all and --type (default: dead)').choices([
        'dead',
        'delayed',
      ]),
    )
    .addHelpText(
      'after',
      examples(
        'quick retry acme receipt-2',
        'quick retry acme --type send-receipt',
        'quick retry acme --all --state delayed --yes',
      ),
    )
    .action(retry)
}

async function retry(
  name: string,
  id: string | undefined,
  flags: Flags,
  command: Command,
): Promise<void> {
  const common = commonOptions(command)
  const { all, type, state = 'dead' } = flags
  const isBulk = all || type !== undefined || flags.state !== undefined
  if (isBulk === (id !== undefined))
    throw new Failure(
      'INVALID_ARGUMENT',
      'Give either an ID, or --all, --type or --state. See --help',
    )
  await withQueue(common, { create: false }, (quick) => {
    const tenant = quick.tenant(name)
    return runBulk(
      {
        verb: 'retry',
        describe: (count) => describeItems(name, count, isBulk ? { state, type } : {}),
        run: (options) =>
          id === undefined
            ? tenant.retryAll({ state, type, ...options })
            : retryOne(tenant, id, options),
      },
      // Retrying an item that was named loses nothing, so there is no need to ask.
      { ...flags, yes: flags.yes || !isBulk },
      common.json,
    )
  })
}

async function retryOne(tenant: Tenant, id: string, { dryRun }: BulkOptions): Promise<BulkResult> {
  if (!dryRun) return (await tenant.retry(id)) ? { count: 1, skipped: 0 } : { count: 0, skipped: 1 }
  const item = await tenant.item(id)
  if (item === undefined) throw noSuchItem(tenant.name, id)
  if (item.state === 'dead' || item.state === 'delayed') return { count: 1, skipped: 0 }
  throw new Failure(
    'FAILED',
    `Item ${show(id)} is ${item.state}, and only a dead or a delayed one can be retried. Ask quick why`,
  )
}
