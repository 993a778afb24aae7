// The entry point of a child process, which runs one isolated handler at a time.

import { Worker } from 'node:worker_threads'
import { pino } from 'pino'
import { QuickError } from '../../base/errors.js'
import { encodeJson } from '../../base/json.js'
import { LIMITS } from '../../base/limits.js'
import { inTrace } from '../../base/tracing.js'
import { describeError } from '../../job/describe-error.js'
import { isDirective } from '../../job/directive.js'
import { isPermanentError } from '../../job/permanent-error.js'
import type { FromChild, ToChild } from './messages.js'

const send = (message: FromChild): void => void process.send?.(message)
let current = new AbortController()

async function run({
  module,
  payload,
  context,
  logLevel,
  trace,
  wantsValue,
}: ToChild & { kind: 'run' }): Promise<void> {
  current = new AbortController()
  const { signal } = current
  try {
    const handler: unknown = (await import(module.url))[module.export]
    if (typeof handler !== 'function') {
      throw new QuickError(
        'INVALID_ARGUMENT',
        `${module.url} has no function as its export ${module.export}`,
      )
    }
    const log = pino(
      { level: logLevel, base: null, timestamp: false },
      { write: (line) => send({ kind: 'log', line }) },
    )
    const progress = (value: unknown): void => {
      encodeJson(value, 'progress', LIMITS.progressBytes)
      send({ kind: 'progress', value })
    }
    const value = await inTrace(trace, () =>
      handler(payload, { ...context, signal, log, progress }),
    )
    send({ kind: 'returned', value: wantsValue || isDirective(value) ? value : undefined })
  } catch (error) {
    send({ kind: 'threw', error: describeError(error), isPermanent: isPermanentError(error) })
  }
}

process.on('message', (message: ToChild) => {
  if (message.kind === 'run') void run(message)
  else current.abort(new QuickError(message.code, message.message))
})
process.on('disconnect', () => process.exit())

// A terminal or a service manager signals the whole process group, but only the consumer decides
// when this child exits.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {})

// A handler that never yields would miss the disconnect, and outlive a consumer that was killed.
const watchParent = `setInterval(() => {
  if (process.ppid !== ${process.ppid}) process.kill(process.pid, 'SIGKILL')
}, 500)`
new Worker(watchParent, { eval: true, execArgv: [] }).unref()
