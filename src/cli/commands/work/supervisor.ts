import { setMaxListeners } from 'node:events'
import { type Backoff, backoffDelay } from '../../../base/backoff.js'
import { sleep, systemClock } from '../../../base/clock.js'
import { systemRandom } from '../../../base/random.js'
import { Failure } from '../../shared/failure.js'
import { type ChildEnding, runChild } from './child.js'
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
  let endsInARow = 0
  while (!shutdown.draining.aborted) {
    const startedAt = systemClock.now()
    const ending = await runChild(settings, context)
    if (shutdown.draining.aborted) return failureToDrain(ending)
    // Only a first start is fatal. Later, the module is known to load, and others may be at work.
    if (endsInARow === 0 && !ending.wasReady && !wasAskedToStop(ending)) {
      shutdown.drain()
      return ending.failure ?? ended(ending, `while it loaded ${settings.module}`)
    }
    const wasSteady = ending.wasReady && systemClock.now() - startedAt >= STEADY_AFTER
    endsInARow = wasSteady ? 1 : endsInARow + 1
    const delay = backoffDelay(RESTART_BACKOFF, endsInARow, systemRandom)
    const { pid: child, code, signal, failure } = ending
    log.warn({ child, code, signal, reason: failure?.message, delay }, 'process ended; restarting')
    await sleep(systemClock, delay, shutdown.draining)
  }
  return undefined
}

/** A signal to the whole group can end a child that is starting before the supervisor hears it. */
function wasAskedToStop({ signal }: ChildEnding): boolean {
  return signal === 'SIGINT' || signal === 'SIGTERM'
}

function failureToDrain(ending: ChildEnding): Failure | undefined {
  return ending.wasReady && ending.code !== 0 ? ended(ending, 'before it had drained') : undefined
}

function ended({ pid, code, signal }: ChildEnding, when: string): Failure {
  return new Failure('FAILED', `Process ${pid} ended with ${signal ?? `code ${code}`} ${when}`)
}
