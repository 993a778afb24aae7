import { setMaxListeners } from 'node:events'
import { type Backoff, backoffDelay } from '../../../base/backoff.js'
import { sleep, systemClock } from '../../../base/clock.js'
import { systemRandom } from '../../../base/random.js'
import { Failure } from '../../shared/failure.js'
import { type ChildExit, runChild } from './child.js'
import type { WorkContext, WorkSettings } from './serve.js'

const RESTART_BACKOFF: Backoff = { initial: 100, max: 30_000, factor: 2, jitter: 0.25 }
/** A process that consumed and lasted this long starts the back-off afresh. */
const STEADY_AFTER = 30_000

/** Keeps `processes` consumers running until the shutdown, or until one cannot start at all. */
export async function supervise(
  settings: WorkSettings,
  processes: number,
  context: WorkContext,
): Promise<void> {
  const { draining, aborting } = context.shutdown
  setMaxListeners(0, draining, aborting)
  const failures = await Promise.all(
    Array.from({ length: processes }, () => keepRunning(settings, context)),
  )
  aborting.throwIfAborted()
  const failure = failures.find((each) => each !== undefined)
  if (failure) throw failure
}

async function keepRunning(
  settings: WorkSettings,
  context: WorkContext,
): Promise<Failure | undefined> {
  const { log, shutdown } = context
  let exitsInARow = 0
  while (!shutdown.draining.aborted) {
    const startedAt = systemClock.now()
    const exit = await runChild(settings, context)
    if (shutdown.draining.aborted) return failureToDrain(exit)
    // Only a failure of the first start is fatal. After that the module is known to load, and other
    // children may be running items.
    if (exitsInARow === 0 && !exit.wasReady && !wasAskedToStop(exit)) {
      shutdown.drain()
      return exit.failure ?? ended(exit, `while it loaded ${settings.module}`)
    }
    const wasSteady = exit.wasReady && systemClock.now() - startedAt >= STEADY_AFTER
    exitsInARow = wasSteady ? 1 : exitsInARow + 1
    const delay = backoffDelay(RESTART_BACKOFF, exitsInARow, systemRandom)
    const { pid: child, code, signal, failure } = exit
    log.warn({ child, code, signal, reason: failure?.message, delay }, 'process ended; restarting')
    await sleep(systemClock, delay, shutdown.draining)
  }
  return undefined
}

/** A signal to the process group can end a starting child before the supervisor has received it. */
function wasAskedToStop({ signal }: ChildExit): boolean {
  return signal === 'SIGINT' || signal === 'SIGTERM'
}

function failureToDrain(exit: ChildExit): Failure | undefined {
  return exit.wasReady && exit.code !== 0 ? ended(exit, 'before it had drained') : undefined
}

function ended({ pid, code, signal }: ChildExit, when: string): Failure {
  return new Failure('FAILED', `Process ${pid} ended with ${signal ?? `code ${code}`} ${when}`)
}
