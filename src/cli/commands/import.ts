import { stat } from 'node:fs/promises'
import type { Command } from 'commander'
import { hasCode } from '../../base/errors.js'
import { printable } from '../output/printable.js'
import { print, printJson } from '../output/terminal.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure } from '../shared/failure.js'
import { examples } from '../shared/help.js'
import { runTransfer, showSize } from '../shared/run-transfer.js'
import { openInput } from './enqueue/open-input.js'

export function addImport(program: Command): void {
  program
    .command('import')
    .description('fill an empty tenant from an export, of any tenant and namespace')
    .argument('<tenant>')
    .argument('<file>', '- for standard input')
    .addHelpText(
      'after',
      examples('quick import acme acme.quick', 'gunzip < acme.quick.gz | quick import acme-copy -'),
    )
    .action(async (tenant: string, file: string, _flags: object, command: Command) => {
      const common = commonOptions(command)
      const input = await openInput(file)
      const fileBytes = file === '-' ? undefined : (await stat(file)).size
      const size = await withQueue(common, { create: true }, (quick) =>
        runTransfer(
          `Importing ${tenant}`,
          (options) => quick.tenant(tenant).import(input, options).catch(asInputFailure),
          fileBytes,
        ),
      ).finally(() => input.destroy())
      if (common.json) return printJson({ tenant, file, ...size })
      await print(printable(`Imported ${tenant}: ${showSize(size)}.`))
    })
}

/** Reports a bad export file as bad input, so that the exit code does not blame the store. */
function asInputFailure(error: unknown): never {
  throw hasCode(error, 'CORRUPT_RECORD', 'UNSUPPORTED_FORMAT')
    ? new Failure('INVALID_INPUT', error.message)
    : error
}
