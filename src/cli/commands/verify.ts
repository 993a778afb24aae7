import type { Command } from 'commander'
import type { Problem, Verification } from '../../index.js'
import { commonOptions, withQueue } from '../connection.js'
import { Failure } from '../failure.js'
import { examples } from '../help.js'
import { printable } from '../output/printable.js'
import { type Column, Table } from '../output/table.js'
import { print, printJson } from '../output/terminal.js'
import { counted } from '../output/wording.js'

const COLUMNS: readonly Column<Problem>[] = [
  { title: 'TENANT', text: ({ tenant = '' }) => tenant },
  { title: 'QUEUE', text: ({ queue = '' }) => queue },
  { title: 'KIND', text: ({ kind }) => kind },
  { title: 'PROBLEM', text: ({ message }) => message },
]

export function addVerify(program: Command): void {
  program
    .command('verify')
    .description('check the invariants of the stored data, which may be in use')
    .addHelpText('after', examples('quick verify', 'quick verify --json > problems.json'))
    .action(async (_flags: object, command: Command) => {
      const common = commonOptions(command)
      const result = await withQueue(common, { create: false }, (quick) => quick.verify())
      await (common.json ? printJson(result) : print(...describe(result)))
      if (result.ok) return
      const found = counted(result.problems.length, 'problem')
      throw new Failure('PROBLEMS_FOUND', `The stored data has at least ${found}`)
    })
}

function describe({ ok, problems, uncounted }: Verification): string[] {
  return [
    ...(ok ? ['No problems found.'] : new Table(COLUMNS).lines(problems)),
    ...uncounted.map(
      (tenant) => `The counts of ${printable(tenant)} were not checked: it is large, and changing.`,
    ),
  ]
}
