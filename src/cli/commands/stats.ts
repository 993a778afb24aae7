import type { Command } from 'commander'
import { showCount } from '../../base/show.js'
import type {
  DetailedCounts,
  DetailedStats,
  ItemCounts,
  Stats,
  StatsOptions,
  TenantStats,
} from '../../index.js'
import { COUNT_COLUMNS, LAG_COLUMN } from '../output/count-columns.js'
import { printable } from '../output/printable.js'
import type { Column } from '../output/table.js'
import { Table } from '../output/table.js'
import { print, printJson } from '../output/terminal.js'
import { showTransfer } from '../output/wording.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

type Row<Counts> = Counts & { readonly type: string }

const TYPE: Column<Row<object>> = { title: 'TYPE', text: ({ type }) => type }

const DETAIL_COLUMNS: readonly Column<Row<DetailedCounts>>[] = [
  TYPE,
  { title: 'TOTAL', count: ({ total }) => total },
  ...(['ready', 'delayed', 'blocked'] as const).map((state) => ({
    title: state.toUpperCase(),
    figure: (row: DetailedCounts) =>
      `${showCount(row[state])}${row.capped.includes(state) ? '+' : ''}`,
  })),
  { title: 'LEASED', count: ({ leased }) => leased },
  { title: 'DEAD', count: ({ dead }) => dead },
  { title: 'EXPIRED', count: ({ expired }) => expired },
  LAG_COLUMN,
]

export function addStats(program: Command): void {
  program
    .command('stats')
    .description('count items by job type')
    .argument('[tenant]', 'whose items to count (default: every tenant)')
    .option(
      '--detail',
      "add the lag, and count ready, delayed and blocked items apart (a tenant's table always does)",
    )
    .addHelpText(
      'after',
      examples('quick stats', 'quick stats acme', 'quick stats acme --detail --json'),
    )
    .action(async (tenant: string | undefined, flags: StatsOptions, command: Command) => {
      const common = commonOptions(command)
      const detail = flags.detail ?? (tenant !== undefined && !common.json)
      const stats = await withQueue(common, { create: false }, (quick) =>
        tenant === undefined ? quick.stats({ detail }) : quick.tenant(tenant).stats({ detail }),
      )
      await (common.json ? printJson(stats) : print(...describe(stats)))
    })
}

function describe(
  stats: (Stats | DetailedStats) & Partial<Pick<TenantStats, 'paused' | 'transfer'>>,
): string[] {
  const table =
    'lag' in stats
      ? new Table(DETAIL_COLUMNS).lines(rowsOf<DetailedCounts>(stats))
      : new Table<Row<ItemCounts>>([TYPE, ...COUNT_COLUMNS]).lines(rowsOf<ItemCounts>(stats))
  const notes = [
    ...('capped' in stats && stats.capped.length > 0
      ? ['A figure with + was too large to count, and is at least that.']
      : []),
    ...(stats.paused ? ['The tenant is paused.'] : []),
    ...(stats.transfer
      ? [printable(`The tenant is closed: ${showTransfer(stats.transfer)}.`)]
      : []),
  ]
  return notes.length > 0 ? [...table, '', ...notes] : table
}

function rowsOf<Counts>(
  stats: Counts & { readonly types: Readonly<Record<string, Counts>> },
): Row<Counts>[] {
  return [
    ...Object.entries(stats.types).map(([type, counts]) => ({ ...counts, type })),
    { ...stats, type: '(all types)' },
  ]
}
