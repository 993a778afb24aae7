import type { Command } from 'commander'
import { truncate } from '../../base/show.js'
import type { ConsumerInfo } from '../../index.js'
import { printListing } from '../output/listing.js'
import type { Column } from '../output/table.js'
import { relativeTime, showDuration, showPerSecond } from '../output/wording.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

const COLUMNS: readonly Column<ConsumerInfo>[] = [
  { title: 'ID', text: ({ id }) => id },
  { title: 'HOST', text: ({ host }) => host },
  { title: 'PID', figure: ({ pid }) => String(pid) },
  { title: 'STARTED', text: ({ startedAt }) => relativeTime(startedAt, Date.now()) },
  { title: 'BUSY', figure: ({ running, capacity }) => `${running}/${capacity}` },
  { title: 'DONE/S', figure: ({ completedPerSecond }) => showPerSecond(completedPerSecond) },
  { title: 'FAILED/S', figure: ({ failedPerSecond }) => showPerSecond(failedPerSecond) },
  { title: 'EACH', figure: ({ meanHandlerTime }) => showDuration(meanHandlerTime) },
  { title: 'TYPES', text: ({ types }) => truncate(types.join(', '), 60) },
]

export function addConsumers(program: Command): void {
  program
    .command('consumers')
    .description('list the live consumers, with their load and their job types')
    .addHelpText('after', examples('quick consumers', "quick consumers --json | jq '.[].busiest'"))
    .action(async (_flags: object, command: Command) => {
      const common = commonOptions(command)
      const consumers = await withQueue(common, { create: false }, (quick) => quick.consumers())
      await printListing(consumers, {
        columns: COLUMNS,
        whenEmpty: 'No consumer is running.',
        json: common.json,
      })
    })
}
