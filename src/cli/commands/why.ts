import type { Command } from 'commander'
import type { Diagnosis } from '../../index.js'
import { fieldLines } from '../output/fields.js'
import { printable } from '../output/printable.js'
import { print, printJson } from '../output/terminal.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

export function addWhy(program: Command): void {
  program
    .command('why')
    .description("say why a tenant's work, or one item, is not running")
    .argument('<tenant>', 'whose work to explain')
    .argument('[id]', "an item's id")
    .addHelpText(
      'after',
      examples('quick why acme', 'quick why acme receipt-2 --json | jq .reason'),
    )
    .action(async (tenant: string, id: string | undefined, _flags: object, command: Command) => {
      const common = commonOptions(command)
      const diagnosis = await withQueue(common, { create: false }, (quick) =>
        quick.tenant(tenant).why(id),
      )
      await (common.json ? printJson(diagnosis) : print(...describe(diagnosis)))
    })
}

function describe({ message, types = {} }: Diagnosis): string[] {
  const others = Object.entries(types).filter(([, each]) => each.message !== message)
  if (others.length === 0) return [printable(message)]
  return [
    printable(message),
    '',
    'Other job types:',
    ...fieldLines(others.map(([type, each]) => [type, each.message])),
  ]
}
