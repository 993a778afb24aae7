import { type Command, Option } from 'commander'
import { ITEM_STATES, type ItemState } from '../../operate/inspect/item-info.js'
import { describeItems, runBulk, type Safeguards, withSafeguards } from '../shared/bulk.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

interface Flags extends Safeguards {
  readonly state?: ItemState
  readonly type?: string
}

export function addPurge(program: Command): void {
  withSafeguards(program.command('purge'))
    .description("remove many of a tenant's items")
    .argument('<tenant>', 'whose items to remove')
    .addOption(
      new Option('--state <state>', 'only items in this state (default: all but leased)').choices(
        ITEM_STATES,
      ),
    )
    .option('--type <type>', 'only items of this job type')
    .addHelpText(
      'after',
      examples('quick purge acme --state dead', 'quick purge acme --type send-receipt --dry-run'),
    )
    .action(async (name: string, { yes, dryRun, ...filter }: Flags, command: Command) => {
      const common = commonOptions(command)
      const state = filter.state ?? 'waiting or dead'
      await withQueue(common, { create: false }, (quick) =>
        runBulk(
          {
            verb: 'remove',
            describe: (count) => describeItems(name, count, { ...filter, state }),
            run: (options) => quick.tenant(name).purge({ ...filter, ...options }),
          },
          { yes, dryRun },
          common.json,
        ),
      )
    })
}
