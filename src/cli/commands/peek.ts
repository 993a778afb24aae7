import { type Command, Option } from 'commander'
import { LIMITS } from '../../base/limits.js'
import { truncate } from '../../base/show.js'
import type { ItemInfo, ItemState, PeekOptions } from '../../index.js'
import { integerFlag } from '../arguments.js'
import { commonOptions, withQueue } from '../connection.js'
import { examples } from '../help.js'
import { printListing } from '../output/listing.js'
import type { Column } from '../output/table.js'
import { print } from '../output/terminal.js'
import { counted, relativeTime } from '../output/wording.js'

const STATES: readonly ItemState[] = ['leased', 'ready', 'delayed', 'dead']
const CELL_LENGTH = 48

const COLUMNS: readonly Column<ItemInfo>[] = [
  { title: 'ID', text: ({ id }) => id },
  { title: 'TYPE', text: ({ type }) => type },
  { title: 'STATE', text: ({ state }) => state },
  { title: 'WHEN', text: ({ vestsAt }) => relativeTime(vestsAt, Date.now()) },
  { title: 'PRIORITY', count: ({ priority }) => priority },
  { title: 'ERRORS', count: ({ errorCount }) => errorCount },
  { title: 'PAYLOAD', text: ({ payload }) => truncate(showPayload(payload), CELL_LENGTH) },
]

const LAST_ERROR: Column<ItemInfo> = {
  title: 'LAST ERROR',
  text: ({ errors }) => truncate(errors.at(-1)?.message ?? '', CELL_LENGTH),
}

export function addPeek(program: Command): void {
  program
    .command('peek')
    .description("list a tenant's items, without leasing them")
    .argument('<tenant>', 'whose items to list')
    .addOption(new Option('--state <state>', 'only items in this state').choices(STATES))
    .option('--type <type>', 'only items of this job type')
    .option(
      '--limit <n>',
      'the most items to list',
      integerFlag('--limit', 1, LIMITS.peekItems),
      20,
    )
    .addHelpText(
      'after',
      examples('quick peek acme', 'quick peek acme --state dead --type send-receipt --json'),
    )
    .action(peek)
}

async function peek(tenant: string, flags: PeekOptions, command: Command): Promise<void> {
  const { json, ...store } = commonOptions(command)
  const items = await withQueue(store, { create: false }, (quick) =>
    quick.tenant(tenant).peek(flags),
  )
  const columns = items.some(({ errors }) => errors.length > 0) ? [...COLUMNS, LAST_ERROR] : COLUMNS
  await printListing(json ? items.map(withBase64) : items, {
    columns,
    json,
    whenEmpty: 'No items.',
  })
  if (!json && items.length === flags.limit) {
    await print('', `Stopped at ${counted(items.length, 'item')}. Raise --limit to look for more.`)
  }
}

function showPayload(payload: unknown): string {
  if (Buffer.isBuffer(payload)) return `(${counted(payload.length, 'byte')})`
  return JSON.stringify(payload) ?? ''
}

/** Bytes go under a name of their own, so that they cannot be taken for a JSON string. */
function withBase64(item: ItemInfo): ItemInfo & { readonly payloadBase64?: string } {
  if (!Buffer.isBuffer(item.payload)) return item
  return { ...item, payload: undefined, payloadBase64: item.payload.toString('base64') }
}
