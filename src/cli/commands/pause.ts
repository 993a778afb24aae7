import type { Command } from 'commander'
import { show } from '../../base/show.js'
import type { Quick, Tenant } from '../../index.js'
import { printable } from '../output/printable.js'
import { print, printJson } from '../output/terminal.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure } from '../shared/failure.js'
import { examples } from '../shared/help.js'

const DESCRIPTIONS = {
  pause: 'start no more items of a tenant, of a job type, or of one type in one tenant',
  resume: 'undo the pause that had the same arguments',
} as const

export function addPauseAndResume(program: Command): void {
  for (const verb of ['pause', 'resume'] as const) {
    program
      .command(verb)
      .description(DESCRIPTIONS[verb])
      .argument('[tenant]', 'whose items (default with --type: every tenant)')
      .option('--type <type>', 'only this job type')
      .addHelpText(
        'after',
        examples(
          `quick ${verb} acme`,
          `quick ${verb} acme --type send-receipt`,
          `quick ${verb} --type send-receipt`,
        ),
      )
      .action(async (tenant: string | undefined, { type }: { type?: string }, command: Command) => {
        if (tenant === undefined && type === undefined)
          throw new Failure('INVALID_ARGUMENT', 'Give a TENANT, a --type, or both. See --help')
        const common = commonOptions(command)
        const lines = await withQueue(common, { create: false }, (quick) =>
          pauseOrResume(quick, verb, tenant, type),
        )
        await (common.json
          ? printJson({ tenant, type, paused: verb === 'pause' })
          : print(...lines.map(printable)))
      })
  }
}

async function pauseOrResume(
  quick: Quick,
  verb: 'pause' | 'resume',
  name: string | undefined,
  type: string | undefined,
): Promise<string[]> {
  const did = `${verb === 'pause' ? 'Paused' : 'Resumed'} ${type === undefined ? '' : `job type ${show(type)} for `}`
  if (name === undefined) {
    await quick[verb](type as string)
    return [`${did}every tenant.`]
  }
  const tenant = quick.tenant(name)
  await tenant[verb](type)
  return [`${did}tenant ${show(name)}.`, ...(await warnings(tenant, verb, type))]
}

/**
 * Signs that the command did not do what was meant: no items are affected, or another pause still
 * applies.
 */
async function warnings(
  tenant: Tenant,
  verb: 'pause' | 'resume',
  type: string | undefined,
): Promise<string[]> {
  const { types = {} } = await tenant.why()
  const affected = Object.entries(types).filter(([name]) => (type ?? name) === name)
  if (affected.length === 0)
    return [`It has no waiting or leased items${type === undefined ? '' : ' of that type'}.`]
  const pauses = affected.filter(([, { reason }]) => verb === 'resume' && reason.includes('paused'))
  return [...new Set(pauses.map(([, { message }]) => message))]
}
