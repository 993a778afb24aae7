import type { Command } from 'commander'
import { showingProgress } from '../output/progress-bar.js'
import { print, printJson } from '../output/terminal.js'
import { counted, showDuration, showTimeLeft } from '../output/wording.js'
import { durationFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'
import { interruption } from '../shared/signals.js'

export function addDrain(program: Command): void {
  program
    .command('drain')
    .description('wait until no item is waiting or leased')
    .argument('[tenant]', 'whose items to wait for (default: every tenant)')
    .option('--timeout <duration>', 'fail after this long', durationFlag('--timeout'))
    .addHelpText('after', examples('quick drain acme', 'quick drain --timeout 10m && ./deploy.sh'))
    .action(
      async (name: string | undefined, { timeout }: { timeout?: number }, command: Command) => {
        const common = commonOptions(command)
        const startedAt = Date.now()
        const { dead } = await withQueue(common, { create: false }, async (quick) => {
          const queue = name === undefined ? quick : quick.tenant(name)
          await showingProgress('Draining', (bar) =>
            queue.drain({
              timeout,
              signal: interruption(),
              onProgress: ({ remaining, peak, timeLeft }) =>
                bar.update({
                  done: peak - remaining,
                  total: peak,
                  note: showTimeLeft(timeLeft) ?? 'not shrinking',
                }),
            }),
          )
          return queue.stats()
        })
        const waited = Date.now() - startedAt
        if (common.json) return printJson({ waited, dead })
        await print(
          `Empty after ${showDuration(waited)}${dead > 0 ? `, apart from ${counted(dead, 'dead item')}` : ''}.`,
        )
      },
    )
}
