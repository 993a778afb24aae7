import { type Command, Option } from 'commander'
import { truncate } from '../../base/show.js'
import type { PointerInfo, PointersOptions } from '../../index.js'
import { clusterColumn } from '../output/count-columns.js'
import { printListing } from '../output/listing.js'
import type { Column } from '../output/table.js'
import { relativeTime, stoppedAt } from '../output/wording.js'
import { limitFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

interface Flags extends Omit<PointersOptions, 'sortBy'> {
  readonly sort: NonNullable<PointersOptions['sortBy']>
}

const RANKED_ROWS = 20

const COLUMNS: readonly Column<PointerInfo>[] = [
  { title: 'DUE', text: ({ dueAt }) => (dueAt ? relativeTime(dueAt, Date.now()) : 'when woken') },
  {
    title: 'FOR',
    text: ({ turns }) => truncate(turns.map(({ type }) => type ?? '(chores)').join(', '), 48),
  },
  { title: 'ACTIVE', text: ({ lastActiveAt }) => relativeTime(lastActiveAt, Date.now()) },
  { title: 'ERRORS', count: ({ errorCount }) => errorCount },
  {
    title: 'STATUS',
    text: ({ hasNote, isHeld }) =>
      [hasNote && 'wake note', isHeld && 'held back'].filter(Boolean).join(', '),
  },
]

export function addPointers(program: Command): void {
  program
    .command('pointers')
    .description('list the top-level queue: which tenants the consumers will visit, and when')
    .option('--prefix <text>', 'only tenants whose names begin with this')
    .addOption(
      new Option('--sort <by>', 'the longest due first, or by name')
        .choices(['due', 'name'])
        .default('due'),
    )
    .option(
      '--limit <n>',
      `the most to list (default: all by name, or else ${RANKED_ROWS})`,
      limitFlag,
    )
    .addHelpText('after', examples('quick pointers', 'quick pointers --sort name --json'))
    .action(async ({ sort, ...flags }: Flags, command: Command) => {
      const common = commonOptions(command)
      const limit = flags.limit ?? (sort === 'name' ? undefined : RANKED_ROWS)
      await withQueue(common, { create: false }, (quick) =>
        printListing<PointerInfo>(quick.pointers({ ...flags, limit, sortBy: sort }), {
          columns: [
            { title: 'TENANT', text: ({ tenant }) => tenant },
            ...clusterColumn(quick),
            ...COLUMNS,
          ],
          whenEmpty: 'No pointers.',
          json: common.json,
          footer: (count) => (count === limit ? stoppedAt(count, 'pointer') : undefined),
        }),
      )
    })
}
