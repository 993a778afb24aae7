// The entry point of each process that `quick work --processes` supervises.
import { Worker } from 'node:worker_threads'
import { createLogger } from '../../output/logger.js'
import { asFailure, EXIT } from '../../shared/failure.js'
import { onStopSignal } from '../../shared/signals.js'
import type { ChildSetup, FromChild, ToChild } from './messages.js'
import type { Monitor } from './monitor.js'
import { serve } from './serve.js'
import { ABORT_TIMEOUT, KILL_MARGIN, Shutdown } from './shutdown.js'

const { settings, supervisorPid }: ChildSetup = JSON.parse(process.argv[2] ?? '')
const shutdown = new Shutdown()

function sendToSupervisor(message: FromChild): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve))
}

function answerSupervisor(monitor: Monitor): () => void {
  const answer = async (message: ToChild): Promise<void> => {
    if (typeof message === 'string') return
    const { question } = message
    await sendToSupervisor({ quick: 'answer', question, answer: await monitor.ask(question) })
  }
  process.on('message', answer)
  return () => process.off('message', answer)
}

// A signal only drains a child. The supervisor counts signals, and sends 'abort' on the second.
onStopSignal(() => shutdown.drain())
process.on('message', (message: ToChild) => {
  if (typeof message === 'string') shutdown[message]()
})
process.on('disconnect', () => shutdown.abort())
if (!process.connected) shutdown.abort()

// Kills this process if it outlives the supervisor. It runs on a thread, because a handler that
// blocks the event loop would also block the 'disconnect' event.
const orphanWatch = `setInterval(() => {
  if (process.ppid === ${supervisorPid}) return
  setTimeout(() => process.kill(process.pid, 'SIGKILL'), ${ABORT_TIMEOUT + KILL_MARGIN})
}, 250)`
new Worker(orphanWatch, { eval: true, execArgv: [], env: {} }).unref()

try {
  const group = settings.http && { add: answerSupervisor }
  await serve(settings, { log: createLogger(settings), shutdown, group }, () =>
    sendToSupervisor({ quick: 'ready' }),
  )
  process.exit(EXIT.ok)
} catch (error) {
  const { code, message, exitCode } = asFailure(error)
  await sendToSupervisor({ quick: 'failed', code, message })
  process.exit(exitCode)
}
