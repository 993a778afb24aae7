import type { Command } from 'commander'
import { namedUrlsIn } from '../../client/connect.js'
import type { Quick } from '../../index.js'
import { printable } from '../output/printable.js'
import { print, printJson } from '../output/terminal.js'
import { counted } from '../output/wording.js'
import { type CommonOptions, commonOptions, withQueue } from '../shared/connection.js'
import { Failure } from '../shared/failure.js'
import { examples } from '../shared/help.js'
import { runTransfer, showSize } from '../shared/run-transfer.js'

interface Flags {
  readonly all?: boolean
  readonly abort?: boolean
}

export function addMove(program: Command): void {
  program
    .command('move')
    .description('move a tenant to another cluster, or resume a move that was interrupted')
    .argument('[tenant]')
    .argument('[cluster]', 'one of those that --url names')
    .option(
      '--all',
      'move every tenant, and the directory, so that the other clusters can be retired',
    )
    .option('--abort', "undo the tenant's move, import or export")
    .addHelpText(
      'after',
      examples(
        'quick move acme west --url east=fdb:east.cluster,west=fdb:west.cluster',
        'quick move --abort acme',
        'quick move --all new --url old=file:.quick,new=fdb:',
      ),
    )
    .action((_tenant: string, _cluster: string, { all, abort }: Flags, command: Command) => {
      const [common, { args }] = [commonOptions(command), command]
      const [first = '', second = ''] = args
      if (all && !abort && args.length === 1) return moveAll(common, first)
      if (abort && !all && args.length === 1) return abortTransfer(common, first)
      if (!all && !abort && args.length === 2) return moveOne(common, first, second)
      throw new Failure(
        'INVALID_ARGUMENT',
        'Give TENANT CLUSTER, or --all CLUSTER, or --abort TENANT. See --help',
      )
    })
}

async function moveOne(common: CommonOptions, tenant: string, cluster: string): Promise<void> {
  const moved = await withTarget(common, cluster, (quick) =>
    runTransfer(`Moving ${tenant}`, (options) => quick.tenant(tenant).moveTo(cluster, options)),
  )
  if (common.json) return printJson({ tenant, cluster, ...moved })
  await print(
    printable(
      moved.keys > 0
        ? `Moved ${tenant} to ${cluster}: ${showSize(moved)}.`
        : `${tenant} is in ${cluster}. There was nothing to carry.`,
    ),
  )
}

async function moveAll(common: CommonOptions, cluster: string): Promise<void> {
  const moved = await withTarget(common, cluster, (quick) =>
    runTransfer('Moving all tenants', (options) => quick.moveAllTo(cluster, options)),
  )
  if (common.json) return printJson({ cluster, ...moved })
  const lines = [
    `Moved ${counted(moved.tenants, 'tenant')} to ${cluster}: ${showSize(moved)}. It holds the directory, and can be used alone.`,
    ...Object.entries(moved.leftBehind).map(
      ([name, { items, schedules }]) =>
        `Left in ${name}: ${counted(items, 'local item')} and ${counted(schedules, 'schedule')}. Local work never moves.`,
    ),
  ]
  await print(...lines.map(printable))
}

async function abortTransfer(common: CommonOptions, tenant: string): Promise<void> {
  const aborted = await withQueue(common, { create: false }, (quick) =>
    quick.tenant(tenant).abortTransfer(),
  )
  if (common.json) return printJson({ tenant, aborted })
  await print(
    printable(aborted ? `Aborted. ${tenant} is open again.` : `${tenant} has no transfer to undo.`),
  )
}

/** Only the target may be new. A mistyped source would otherwise be created, and found to be empty. */
async function withTarget<T>(
  common: CommonOptions,
  cluster: string,
  body: (quick: Quick) => Promise<T>,
): Promise<T> {
  const urls = namedUrlsIn(common.url ?? process.env.QUICK_URL)
  const url = urls?.get(cluster)
  if (url && urls?.size !== 1) await withQueue({ ...common, url }, { create: true }, async () => {})
  return withQueue(common, { create: false }, body)
}
