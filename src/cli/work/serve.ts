import type { LevelWithSilent, Logger } from 'pino'
import { connect, type Quick } from '../../index.js'
import type { CommonOptions } from '../connection.js'
import { loadHandlers } from './load-handlers.js'
import { ABORT_TIMEOUT, type Shutdown, whenAborted } from './shutdown.js'

/** Plain data, so that a supervisor can pass it to its children. */
export interface WorkSettings extends CommonOptions {
  readonly module: string
  readonly concurrency?: number
  readonly leaseDuration?: number
  readonly stopTimeout: number
  readonly logLevel: LevelWithSilent
}

export interface WorkContext {
  readonly log: Logger
  readonly shutdown: Shutdown
}

/** Runs one consumer in this process, until it has been shut down. */
export async function serve(
  settings: WorkSettings,
  { log, shutdown }: WorkContext,
  onReady?: () => Promise<unknown>,
): Promise<void> {
  const start = async (): Promise<Quick> => {
    const { module, url, namespace, concurrency, leaseDuration } = settings
    const handlers = await loadHandlers(module)
    const quick = await connect(url, { namespace, logger: log })
    const consumer = await quick.consume({ handlers, concurrency, leaseDuration })
    await onReady?.()
    log.info({ consumer: consumer.id, types: handlers.map(({ job }) => job.name) }, 'consuming')
    return quick
  }
  const draining = whenAborted(shutdown.draining)
  // Until it consumes there is nothing to drain, so a slow module or store does not delay a stop.
  const quick = await Promise.race([start(), draining])
  if (quick === undefined) return
  await draining
  await Promise.race([
    quick.close({ timeout: settings.stopTimeout }),
    whenAborted(shutdown.aborting).then(() => quick.close({ timeout: ABORT_TIMEOUT })),
  ])
}
