import { type Command, Option } from 'commander'
import { LIMITS } from '../../base/limits.js'
import { truncate } from '../../base/show.js'
import type { PeekedItem, PeekOptions, Tenant } from '../../index.js'
import { ITEM_STATES, type ItemInfo } from '../../operate/inspect/item-info.js'
import { showPayload, withBase64 } from '../output/items.js'
import { printListing } from '../output/listing.js'
import type { Column } from '../output/table.js'
import { counted, relativeTime } from '../output/wording.js'
import { limitFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

interface Flags extends PeekOptions {
  readonly limit: number
  readonly all?: boolean
}

const CELL_LENGTH = 48

const COLUMNS: readonly Column<ItemInfo>[] = [
  { title: 'ID', text: ({ id }) => id },
  { title: 'TYPE', text: ({ type }) => type },
  { title: 'STATE', text: ({ state }) => state },
  {
    title: 'WHEN',
    text: ({ state, vestsAt }) => (state === 'blocked' ? '-' : relativeTime(vestsAt, Date.now())),
  },
  { title: 'PRIORITY', count: ({ priority }) => priority },
  { title: 'ERRORS', count: ({ errorCount }) => errorCount },
  { title: 'PAYLOAD', text: ({ payload }) => truncate(showPayload(payload), CELL_LENGTH) },
  {
    title: 'LAST ERROR',
    text: ({ errors }) => truncate(errors.at(-1)?.message ?? '', CELL_LENGTH),
  },
]

export function addPeek(program: Command): void {
  program
    .command('peek')
    .description("list a tenant's items, without leasing them")
    .argument('<tenant>', 'whose items to list')
    .addOption(new Option('--state <state>', 'only items in this state').choices(ITEM_STATES))
    .option('--type <type>', 'only items of this job type')
    .option('--limit <n>', 'the most items to list', limitFlag, 20)
    .addOption(new Option('--all', 'stream every item').conflicts('limit'))
    .option('--after <cursor>', 'go on where an earlier listing stopped')
    .addHelpText(
      'after',
      examples('quick peek acme', 'quick peek acme --state dead --type send-receipt --all --json'),
    )
    .action(peek)
}

async function peek(tenant: string, { all, ...flags }: Flags, command: Command): Promise<void> {
  const common = commonOptions(command)
  const limit = all ? Number.POSITIVE_INFINITY : flags.limit
  await withQueue(common, { create: false }, (quick) =>
    printListing(itemsOf(quick.tenant(tenant), { ...flags, limit }), {
      columns: COLUMNS,
      json: common.json,
      toJson: withBase64,
      sizeOf: ({ payload }) => (Buffer.isBuffer(payload) ? payload : showPayload(payload)).length,
      whenEmpty: 'No items.',
      footer: (count, last) =>
        count === limit
          ? `Stopped at ${counted(count, 'item')}. For more, raise --limit or add --after ${last.cursor}`
          : undefined,
    }),
  )
}

async function* itemsOf(
  tenant: Tenant,
  { limit, after, ...filter }: Flags,
): AsyncGenerator<PeekedItem> {
  for (let left = limit, cursor = after; left > 0; ) {
    const page = await tenant.peek({
      ...filter,
      after: cursor,
      limit: Math.min(left, LIMITS.peekItems),
    })
    if (page.length === 0) return
    yield* page
    left -= page.length
    cursor = page.at(-1)?.cursor
  }
}
