import type { Command } from 'commander'
import { showCount, truncate } from '../../base/show.js'
import type { ItemError, ItemInfo, ItemResult } from '../../index.js'
import { type Field, fieldLines } from '../output/fields.js'
import { showPayload, withBase64 } from '../output/items.js'
import { printable } from '../output/printable.js'
import { bold, print, printJson } from '../output/terminal.js'
import { relativeTime } from '../output/wording.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { noSuchItem } from '../shared/failure.js'
import { examples } from '../shared/help.js'

/** A longer value would scroll the other fields off the screen. */
const VALUE_LENGTH = 2_000
const TIME_LABELS = {
  ready: 'Vested',
  delayed: 'Vests',
  leased: 'Lease ends',
  dead: 'Died',
} as const

export function addShow(program: Command): void {
  program
    .command('show')
    .description('show one item: its payload, its lease and its errors, or how it ended')
    .argument('<tenant>', 'whose item it is')
    .argument('<id>', 'its id')
    .addHelpText(
      'after',
      examples('quick show acme receipt-2', 'quick show acme receipt-2 --json | jq .payload'),
    )
    .action(showItem)
}

async function showItem(name: string, id: string, _flags: object, command: Command): Promise<void> {
  const common = commonOptions(command)
  const found = await withQueue(common, { create: false }, async (quick) => {
    const tenant = quick.tenant(name)
    return (await tenant.item(id)) ?? (await tenant.result(id))
  })
  if (found === undefined) throw noSuchItem(name, id)
  if (common.json) return printJson('state' in found ? withBase64(found) : found)
  await print(
    ...fieldLines('state' in found ? itemFields(found) : resultFields(found)),
    ...found.errors.flatMap(errorLines),
  )
}

function itemFields(item: ItemInfo): Field[] {
  const { state, features = {} } = item
  return [
    ['Id', item.id],
    ['Type', item.type],
    ['State', item.obstacle ? `${state}: ${item.obstacle}` : state],
    ['Priority', String(item.priority)],
    ['Enqueued', showTime(item.enqueuedAt)],
    ...(state === 'blocked' ? [] : [[TIME_LABELS[state], showTime(item.vestsAt)] as const]),
    ['Leased by', item.leasedBy],
    ['Progress', showValue(item.progress)],
    ['Failures', showCount(item.errorCount)],
    ...Object.entries(features).map(([name, value]): Field => [labelOf(name), showValue(value)]),
    ['Payload', showValue(item.payload)],
  ]
}

function resultFields(result: ItemResult): Field[] {
  return [
    ['Id', result.id],
    ['Type', result.type],
    ['State', result.status],
    ['Enqueued', showTime(result.enqueuedAt)],
    ['Ended', showTime(result.endedAt)],
    ['Attempts', showCount(result.attempts)],
    ['Kept until', showTime(result.keptUntil)],
    ['Result', showValue(result.value)],
  ]
}

function errorLines({ at, attempt, name, message, stack }: ItemError): string[] {
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line))
  return [
    '',
    bold(`Attempt ${attempt} failed at ${showTime(at)}`),
    ...[...`${name}: ${message}`.split('\n'), ...frames].map((line) => `  ${printable(line)}`),
  ]
}

/** `orderKey` becomes `Order key`. */
function labelOf(name: string): string {
  return name
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/^./, (letter) => letter.toUpperCase())
}

function showValue(value: unknown): string | undefined {
  if (value === undefined) return undefined
  if (value instanceof Date) return showTime(value)
  const text = Buffer.isBuffer(value)
    ? `${showPayload(value)} ${value.toString('hex', 0, VALUE_LENGTH)}`
    : showPayload(value)
  return text.length > VALUE_LENGTH
    ? `${truncate(text, VALUE_LENGTH)} (shortened: --json has all of it)`
    : text
}

function showTime(time: Date): string {
  return `${time.toISOString()} (${relativeTime(time, Date.now())})`
}
