import type { Command } from 'commander'
import { measureTenant } from '../../move/index.js'
import { printable } from '../output/printable.js'
import { print, printJson } from '../output/terminal.js'
import { counted } from '../output/wording.js'
import { confirm } from '../shared/confirm.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'
import { runTransfer, showSize } from '../shared/run-transfer.js'

interface Flags {
  readonly yes?: boolean
  readonly dryRun?: boolean
}

export function addDelete(program: Command): void {
  program
    .command('delete')
    .description("remove a tenant's items, queues, data and settings")
    .argument('<tenant>')
    .option('-y, --yes', 'do not ask')
    .option('--dry-run', 'say how much would be removed, and change nothing')
    .addHelpText('after', examples('quick delete acme --dry-run', 'quick delete acme --yes'))
    .action(async (name: string, { yes, dryRun = false }: Flags, command: Command) => {
      const common = commonOptions(command)
      const { items, ...removed } = await withQueue(common, { create: false }, async (quick) => {
        const tenant = quick.tenant(name)
        const { total, dead } = await tenant.stats()
        const items = total + dead
        if (dryRun || !yes) {
          const size = await measureTenant(quick.connection.router, tenant.route)
          if (dryRun) return { items, ...size }
          await confirm(
            `This removes all that tenant ${name} owns, for good: ${counted(items, 'item')}, ${showSize(size)}.`,
            {},
          )
        }
        return {
          items,
          ...(await runTransfer(`Deleting ${name}`, (options) => tenant.delete(options))),
        }
      })
      if (common.json) return printJson({ tenant: name, dryRun, items, ...removed })
      const summary = `${dryRun ? 'Would delete' : 'Deleted'} ${name}: ${counted(items, 'item')}, ${showSize(removed)}.`
      await print(printable(removed.keys > 0 ? summary : `${name} has nothing stored.`))
    })
}
