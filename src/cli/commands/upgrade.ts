import type { Command } from 'commander'
import { print, printJson } from '../output/terminal.js'
import { confirm } from '../shared/confirm.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

interface Flags {
  readonly dryRun?: boolean
  readonly yes?: boolean
}

export function addUpgrade(program: Command): void {
  program
    .command('upgrade')
    .description('move to the latest storage format, which shuts out earlier releases')
    .option('--dry-run', 'say what would change')
    .option('-y, --yes', 'do not ask')
    .addHelpText('after', examples('quick upgrade --dry-run', 'quick upgrade --yes'))
    .action(async (flags: Flags, command: Command) => {
      const common = commonOptions(command)
      const { from, to } = await withQueue(common, { create: false }, async (quick) => {
        const planned = await quick.upgrade({ dryRun: true })
        if (flags.dryRun || planned.from === planned.to) return planned
        await confirm(
          `After this upgrade from format ${planned.from}, processes of an earlier release stop working. It cannot be undone.`,
          flags,
        )
        return quick.upgrade()
      })
      if (common.json) return printJson({ from, to })
      if (from === to) return print(`The store has the latest format, ${to}.`)
      await print(`${flags.dryRun ? 'Would upgrade' : 'Upgraded'} from format ${from} to ${to}.`)
    })
}
