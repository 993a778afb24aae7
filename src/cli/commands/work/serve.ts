import type { LevelWithSilent, Logger } from 'pino'
import { connect, type Quick } from '../../../index.js'
import type { CommonOptions } from '../../shared/connection.js'
import type { Address } from './address.js'
import { loadModule } from './load-module.js'
import { monitorOf } from './monitor.js'
import type { ProcessGroup } from './process-group.js'
import { ABORT_TIMEOUT, type Shutdown, whenAborted } from './shutdown.js'

/** Plain data, so that a supervisor can pass it to its children. */
export interface WorkSettings extends CommonOptions {
  readonly module: string
  readonly concurrency?: number
  readonly leaseDuration?: number
  readonly stopTimeout: number
  readonly logLevel: LevelWithSilent
  readonly http?: Address
  readonly queueMetrics: boolean
  readonly drainWithin: number
}

export interface WorkContext {
  readonly log: Logger
  readonly shutdown: Shutdown
  /**
   * Set with `--http`. Each consumer process is added to it, so that the endpoints report on it.
   */
  readonly group?: Pick<ProcessGroup, 'add'>
}

/** Runs one consumer in this process, until it has been shut down. */
export async function serve(
  settings: WorkSettings,
  { log, shutdown, group }: WorkContext,
  onReady?: () => Promise<unknown>,
): Promise<void> {
  const start = async (): Promise<Quick> => {
    const { module, url, namespace, storeTimeout, concurrency, leaseDuration } = settings
    const { handlers, externalStores } = await loadModule(module)
    const quick = await connect(url, { namespace, timeout: storeTimeout, logger: log })
    for (const store of externalStores) quick.external(store)
    group?.add(await monitorOf(quick, settings))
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
