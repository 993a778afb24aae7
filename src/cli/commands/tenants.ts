import { type Command, Option } from 'commander'
import type { Quick, TenantSummary, TenantsOptions } from '../../index.js'
import { COUNT_COLUMNS, clusterColumn, LAG_COLUMN } from '../output/count-columns.js'
import { printListing } from '../output/listing.js'
import type { Column } from '../output/table.js'
import { showTransfer, stoppedAt } from '../output/wording.js'
import { limitFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

interface Flags extends Omit<TenantsOptions, 'sortBy'> {
  readonly sort: NonNullable<TenantsOptions['sortBy']>
}

const RANKED_ROWS = 20

export function addTenants(program: Command): void {
  program
    .command('tenants')
    .description('list the tenants, with their counts')
    .option('--prefix <text>', 'only those whose names begin with this')
    .addOption(
      new Option('--sort <by>', 'by name, or with the largest first')
        .choices(['name', 'backlog', 'lag', 'dead'])
        .default('name'),
    )
    .option(
      '--limit <n>',
      `the most to list (default: all by name, or else ${RANKED_ROWS})`,
      limitFlag,
    )
    .option('--after <name>', 'by name, begin after this one')
    .addHelpText(
      'after',
      examples(
        'quick tenants --sort backlog',
        'quick tenants --prefix eu- --limit 100',
        "quick tenants --json | jq '.[] | select(.dead > 0).tenant'",
      ),
    )
    .action(async ({ sort, ...flags }: Flags, command: Command) => {
      const common = commonOptions(command)
      const limit = flags.limit ?? (sort === 'name' ? undefined : RANKED_ROWS)
      await withQueue(common, { create: false }, (quick) =>
        printListing(quick.tenants({ ...flags, limit, sortBy: sort }), {
          columns: columnsFor(quick),
          whenEmpty: 'No tenants.',
          json: common.json,
          footer: (count) => (count === limit ? stoppedAt(count, 'tenant') : undefined),
        }),
      )
    })
}

function columnsFor(quick: Quick): Column<TenantSummary>[] {
  return [
    { title: 'TENANT', text: ({ tenant }) => tenant },
    ...clusterColumn(quick),
    ...COUNT_COLUMNS,
    LAG_COLUMN,
    {
      title: 'STATUS',
      text: ({ paused, transfer }) =>
        [paused && 'paused', transfer && showTransfer(transfer)].filter(Boolean).join(', '),
    },
  ]
}
