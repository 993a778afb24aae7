import type { Command } from 'commander'
import type { SignalOptions } from '../../index.js'
import { print, printJson } from '../output/terminal.js'
import { durationFlag, parsePayload } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'

export function addSignal(program: Command): void {
  program
    .command('signal')
    .description('send a signal to the item that waits for it, now or later')
    .argument('<tenant>', 'whose signal it is')
    .argument('<name>', 'its name')
    .argument('[payload]', 'its payload, as JSON')
    .option(
      '--keep-for <duration>',
      'if no item is waiting (default: 7d)',
      durationFlag('--keep-for', 1),
    )
    .addHelpText('after', examples(`quick signal acme paid/1001 '{"amount":25}'`))
    .action(
      async (
        tenant: string,
        name: string,
        text: string | undefined,
        flags: SignalOptions,
        command: Command,
      ) => {
        const common = commonOptions(command)
        const payload = parsePayload(text)
        const delivered = await withQueue(common, { create: false }, (quick) =>
          quick.tenant(tenant).signal(name, payload, flags),
        )
        if (common.json) return printJson({ delivered })
        await print(
          delivered
            ? 'Delivered to the item that was waiting.'
            : 'No item was waiting. The signal is kept for the first that does.',
        )
      },
    )
}
