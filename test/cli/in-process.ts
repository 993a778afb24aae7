import { vi } from 'vitest'
import { runProgram } from '../../src/cli/program.js'
import { scratchQueue } from '../support/cli.js'
import type { StoreKind } from '../support/stores.js'

/** Like `scratchQueue`, with a command line that runs in this process, which is far cheaper. One at a time. */
export async function inProcessQueue(kind: StoreKind) {
  const queue = await scratchQueue(kind)
  async function cli(args: string | string[]) {
    const output = { stdout: '', stderr: '' }
    const spies = (['stdout', 'stderr'] as const).map((name) =>
      vi.spyOn(process[name], 'write').mockImplementation((text, done) => {
        output[name] += text
        done?.()
        return true
      }),
    )
    const listeners = ['SIGINT', 'SIGTERM'].map((signal) => [signal, process.listeners(signal)])
    const words = typeof args === 'string' ? args.split(' ') : args
    const code = await runProgram([
      'node',
      'quick',
      '--url',
      queue.url,
      '--namespace',
      queue.namespace,
      ...words,
    ])
    for (const spy of spies) spy.mockRestore()
    // A command leaves its signal handlers for the end of the process to remove.
    for (const [signal, before] of listeners)
      for (const listener of process.listeners(signal))
        if (!before.includes(listener)) process.off(signal, listener)
    return { code, ...output }
  }
  return {
    ...queue,
    cli,
    json: async (args: string) => JSON.parse((await cli(`${args} --json`)).stdout),
  }
}
