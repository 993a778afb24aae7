import type { Command } from 'commander'
import type { ItemCounts, Stats } from '../../index.js'
import { commonOptions, withQueue } from '../connection.js'
import { examples } from '../help.js'
import { COUNT_COLUMNS } from '../output/count-columns.js'
import { Table } from '../output/table.js'
import { print, printJson } from '../output/terminal.js'

interface Row extends ItemCounts {
  readonly type: string
}

export function addStats(program: Command): void {
  program
    .command('stats')
    .description('count items by job type')
    .argument('[tenant]', 'whose items to count (default: every tenant)')
    .addHelpText('after', examples('quick stats', 'quick stats acme --json'))
    .action(async (tenant: string | undefined, _flags: object, command: Command) => {
      const common = commonOptions(command)
      const stats = await withQueue(common, { create: false }, (quick) =>
        tenant === undefined ? quick.stats() : quick.tenant(tenant).stats(),
      )
      await (common.json ? printJson(stats) : print(...describe(stats)))
    })
}

function describe({ types, ...all }: Stats): string[] {
  const rows = Object.entries(types).map(([type, counts]) => ({ type, ...counts }))
  const table = new Table<Row>([{ title: 'TYPE', text: ({ type }) => type }, ...COUNT_COLUMNS])
  return table.lines([...rows, { type: '(all types)', ...all }])
}
