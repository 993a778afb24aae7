import type { Command } from 'commander'
import type { Problem, Verification, VerifyOptions } from '../../index.js'
import { printable } from '../output/printable.js'
import { showingProgress } from '../output/progress-bar.js'
import { type Column, Table } from '../output/table.js'
import { print, printJson } from '../output/terminal.js'
import { counted } from '../output/wording.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure } from '../shared/failure.js'
import { examples } from '../shared/help.js'

const COLUMNS: readonly Column<Problem>[] = [
  {
    title: 'TENANT',
    text: ({ tenant = '', cluster }) => (cluster ? `${tenant} (${cluster})` : tenant),
  },
  { title: 'QUEUE', text: ({ queue = '' }) => queue },
  { title: 'KIND', text: ({ kind }) => kind },
  { title: 'PROBLEM', text: ({ message }) => message },
]

export function addVerify(program: Command): void {
  program
    .command('verify')
    .description('check the invariants of the stored data, which may be in use')
    .option('--repair', 'rebuild pointers, counts and entries by id; no item is removed')
    .addHelpText(
      'after',
      examples('quick verify', 'quick verify --repair', 'quick verify --json > problems.json'),
    )
    .action(async ({ repair }: VerifyOptions, command: Command) => {
      const common = commonOptions(command)
      const result = await withQueue(common, { create: false }, (quick) =>
        showingProgress('Tenants checked:', (bar) =>
          quick.verify({ repair, onProgress: ({ tenants }) => bar.update({ done: tenants }) }),
        ),
      )
      await (common.json ? printJson(result) : print(...describe(result)))
      if (result.ok) return
      const found = counted(result.problems.length, 'problem')
      throw new Failure(
        'PROBLEMS_FOUND',
        `The stored data has at least ${found}${repair ? ' that --repair cannot mend' : '. Try --repair'}`,
      )
    })
}

function describe({ ok, problems, uncounted, repaired = [] }: Verification): string[] {
  const mended = repaired.length > 0
  return [
    ...(mended
      ? ['Repaired:', ...new Table(COLUMNS).lines(repaired), '', ...(ok ? [] : ['Left:'])]
      : []),
    ...(ok
      ? [mended ? 'No problems are left.' : 'No problems found.']
      : new Table(COLUMNS).lines(problems)),
    ...uncounted.map(
      (tenant) => `The counts of ${printable(tenant)} were not checked: it is large, and changing.`,
    ),
  ]
}
