import type { Command } from 'commander'
import { showCount } from '../../base/show.js'
import type { TenantChange, TenantSettingsInfo } from '../../index.js'
import { printable } from '../output/printable.js'
import type { Column } from '../output/table.js'
import { Table } from '../output/table.js'
import { print } from '../output/terminal.js'
import { showRate } from '../output/wording.js'
import { countFlag, integerFlag, numberFlag, rateFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure } from '../shared/failure.js'
import { examples } from '../shared/help.js'

interface Flags {
  readonly type?: string
  readonly defaults?: boolean
  readonly weight?: string
  readonly concurrency?: string
  readonly rate?: string
  readonly burst?: number
  readonly maxBacklog?: string
}

interface Row extends Omit<TenantSettingsInfo, 'types'> {
  readonly scope: string
}

const COLUMNS: readonly Column<Row>[] = [
  { title: 'FOR', text: ({ scope }) => scope },
  { title: 'WEIGHT', figure: ({ weight }) => String(weight ?? '-') },
  { title: 'CONCURRENCY', figure: ({ concurrency }) => showLimit(concurrency) },
  {
    title: 'RATE',
    figure: ({ rateLimit }) =>
      rateLimit && Number.isFinite(rateLimit.max) ? showRate(rateLimit) : showLimit(rateLimit?.max),
  },
  { title: 'BURST', figure: ({ rateLimit }) => showLimit(rateLimit?.burst) },
  { title: 'MAX BACKLOG', figure: ({ maxBacklog }) => showLimit(maxBacklog) },
  { title: 'STATUS', text: ({ paused }) => (paused ? 'paused' : '') },
]

const VALUES_HELP = `
The value "unset" removes a setting, so that the default holds. "unlimited" lifts a
limit, whatever the default. Without any setting, the command only prints them.`

export function addConfigure(program: Command): void {
  program
    .command('configure')
    .description('show or change weights and limits')
    .argument('[tenant]', "whose settings (default: the namespace's)")
    .option('--defaults', 'change the defaults for every tenant')
    .option(
      '--type <type>',
      'limit one job type: in the tenant, in the defaults, or else in each consumer',
    )
    .option('--weight <n>', 'the share of the workers, beside others that wait')
    .option('--concurrency <n>', 'the most items that run at once')
    .option('--rate <n/duration>', 'the most items that start in a time, such as 100/1s')
    .option(
      '--burst <n>',
      'beside --rate, how many may start at once',
      integerFlag('--burst', 1, 1e12),
    )
    .option('--max-backlog <n>', 'the number of items at which enqueue fails')
    .addHelpText('after', VALUES_HELP)
    .addHelpText(
      'after',
      examples(
        'quick configure acme',
        'quick configure acme --weight 2 --concurrency 10 --rate 100/1s',
        'quick configure acme --type send-receipt --concurrency unset',
        'quick configure --defaults --max-backlog 100000',
      ),
    )
    .action(configure)
}

async function configure(name: string | undefined, flags: Flags, command: Command): Promise<void> {
  const common = commonOptions(command)
  const change = changeOf(flags)
  if (name !== undefined && flags.defaults)
    throw new Failure('INVALID_ARGUMENT', 'Give either a TENANT or --defaults')
  if (change && name === undefined && !flags.defaults && flags.type === undefined)
    throw new Failure('INVALID_ARGUMENT', 'Say what to change: a TENANT, --defaults or a --type')
  const settings = await withQueue(common, { create: false }, async (quick) => {
    if (name === undefined) {
      if (change) await quick.configure(flags.defaults ? { defaults: change } : change)
      return quick.settings()
    }
    if (change) await quick.tenant(name).configure(change)
    return quick.tenant(name).settings()
  })
  // JSON has no Infinity.
  const replaceInfinity = (_: string, value: unknown): unknown =>
    value === Number.POSITIVE_INFINITY ? 'unlimited' : value
  if (common.json) return print(printable(JSON.stringify(settings, replaceInfinity)))
  const rows =
    'defaults' in settings
      ? [...rowsOf('each tenant', settings.defaults), ...typeRows('each consumer', settings.types)]
      : rowsOf(name ?? '', settings)
  await print(...new Table(COLUMNS).lines(rows))
}

function changeOf({
  type,
  weight,
  concurrency,
  rate,
  burst,
  maxBacklog,
}: Flags): TenantChange | undefined {
  if (burst !== undefined && !rate?.includes('/'))
    throw new Failure('INVALID_ARGUMENT', '--burst needs a --rate')
  if ([weight, concurrency, rate, maxBacklog].every((value) => value === undefined))
    return undefined
  const limits = {
    concurrency: setting(concurrency, countFlag('--concurrency')),
    rateLimit: setting(rate, (text) => ({ ...rateFlag('--rate')(text), burst })),
  }
  if (type === undefined)
    return {
      ...limits,
      weight: setting(weight, numberFlag('--weight', 0.001, 1_000)),
      maxBacklog: setting(maxBacklog, countFlag('--max-backlog')),
    }
  if (weight === undefined && maxBacklog === undefined) return { types: { [type]: limits } }
  throw new Failure(
    'INVALID_ARGUMENT',
    'A job type has no --weight or --max-backlog. Set them without --type',
  )
}

function setting<T>(text: string | undefined, parse: (text: string) => T): T | null | undefined {
  if (text === undefined) return undefined
  return text === 'unset' ? null : parse(text)
}

function rowsOf(scope: string, settings: TenantSettingsInfo): Row[] {
  return [{ ...settings, scope }, ...typeRows(scope, settings.types)]
}

function typeRows(scope: string, types: TenantSettingsInfo['types']): Row[] {
  return Object.entries(types).map(([type, limits]) => ({
    ...limits,
    scope: `${type} in ${scope}`,
  }))
}

function showLimit(limit: number | undefined): string {
  if (limit === undefined) return '-'
  return Number.isFinite(limit) ? showCount(limit) : 'unlimited'
}
