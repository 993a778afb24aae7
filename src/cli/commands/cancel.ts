import type { Command } from 'commander'
import type { BulkOptions, BulkResult, Tenant } from '../../index.js'
import { describeItems, runBulk, type Safeguards, withSafeguards } from '../shared/bulk.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { noSuchItem } from '../shared/failure.js'
import { examples } from '../shared/help.js'

export function addCancel(program: Command): void {
  withSafeguards(program.command('cancel'))
    .description('remove items by id, in any state')
    .argument('<tenant>', 'whose items they are')
    .argument('<id...>', 'their ids')
    .addHelpText(
      'after',
      examples('quick cancel acme receipt-2', 'quick cancel acme receipt-2 receipt-3 --yes'),
    )
    .action(async (name: string, ids: string[], flags: Safeguards, command: Command) => {
      const common = commonOptions(command)
      await withQueue(common, { create: false }, (quick) =>
        runBulk(
          {
            verb: 'remove',
            describe: (count) => describeItems(name, count, {}),
            run: (options) => cancelEach(quick.tenant(name), new Set(ids), options),
          },
          flags,
          common.json,
        ),
      )
    })
}

/** The dry run comes first, so a mistyped id stops the command before anything is removed. */
async function cancelEach(
  tenant: Tenant,
  ids: Iterable<string>,
  { dryRun, signal, onProgress }: BulkOptions,
): Promise<BulkResult> {
  let count = 0
  for (const id of ids) {
    signal?.throwIfAborted()
    if (dryRun && (await tenant.item(id)) === undefined) throw noSuchItem(tenant.name, id)
    if (dryRun || (await tenant.cancel(id))) count++
    onProgress?.({ count })
  }
  return { count, skipped: 0 }
}
