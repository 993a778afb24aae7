import { createInterface } from 'node:readline'
import { printable } from '../output/printable.js'
import { Failure } from './failure.js'

/**
 * Returns if the user agrees, or has given `--yes`, and throws otherwise. `consequence` is a
 * sentence that says what would happen, such as `This removes 12 items.`
 */
export async function confirm(
  consequence: string,
  { yes }: { readonly yes?: boolean | undefined },
): Promise<void> {
  if (yes) return
  if (!process.stdin.isTTY || !process.stderr.isTTY) {
    throw new Failure(
      'NOT_CONFIRMED',
      `${consequence} There is no terminal to ask on, so nothing was changed. Add --yes to go ahead`,
    )
  }
  const answer = await ask(`${printable(consequence)} Go ahead? [y/N] `)
  if (!/^y(es)?$/i.test(answer.trim())) throw new Failure('NOT_CONFIRMED', 'Nothing was changed')
}

/** Ctrl-C and Ctrl-D give an empty answer. */
function ask(question: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr })
  return new Promise<string>((resolve) => {
    const giveUp = (): void => void process.stderr.write('\n', () => resolve(''))
    terminal.once('close', giveUp).question(question, (answer) => {
      terminal.off('close', giveUp).close()
      resolve(answer)
    })
  })
}
