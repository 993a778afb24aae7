import type { Command } from 'commander'
import type { TenantSummary } from '../../index.js'
import { commonOptions, withQueue } from '../connection.js'
import { examples } from '../help.js'
import { COUNT_COLUMNS } from '../output/count-columns.js'
import { printListing } from '../output/listing.js'
import type { Column } from '../output/table.js'

const COLUMNS: readonly Column<TenantSummary>[] = [
  { title: 'TENANT', text: ({ tenant }) => tenant },
  ...COUNT_COLUMNS,
]

export function addTenants(program: Command): void {
  program
    .command('tenants')
    .description('list the tenants by name, with their counts')
    .addHelpText(
      'after',
      examples('quick tenants', "quick tenants --json | jq '.[] | select(.dead > 0).tenant'"),
    )
    .action(async (_flags: object, command: Command) => {
      const common = commonOptions(command)
      const listing = { columns: COLUMNS, whenEmpty: 'No tenants.', json: common.json }
      await withQueue(common, { create: false }, (quick) => printListing(quick.tenants(), listing))
    })
}
