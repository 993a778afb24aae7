import { once } from 'node:events'
import type { Logger } from 'pino'
import type { Failure } from '../../shared/failure.js'
import { DUPLICATE_SIGNAL_WINDOW, interrupted, onStopSignal } from '../../shared/signals.js'

/** How long an abort waits for items to be handed back, which spares them a lost lease. */
export const ABORT_TIMEOUT = 1_000
/** How long a process may overrun its deadline before it is taken to be stuck, and killed. */
export const KILL_MARGIN = 1_000

/** The two steps by which a process is asked to end. Asking for a step again changes nothing. */
export class Shutdown {
  readonly #draining = new AbortController()
  readonly #aborting = new AbortController()
  /** Take no more items, and let the running ones finish. */
  readonly draining: AbortSignal = this.#draining.signal
  /** Give up the running items too. */
  readonly aborting: AbortSignal = this.#aborting.signal

  drain(): void {
    this.#draining.abort()
  }

  abort(reason?: Failure): void {
    this.drain()
    this.#aborting.abort(reason)
  }

  /** Drains on the first signal, and aborts on the second. */
  listen(log?: Logger): void {
    let firstSignal: 'none' | 'just-now' | 'earlier' = 'none'
    onStopSignal((signal) => {
      if (firstSignal === 'earlier') this.abort(interrupted(signal))
      if (firstSignal !== 'none') return
      firstSignal = 'just-now'
      log?.info({ signal }, 'draining')
      this.drain()
      setTimeout(() => {
        firstSignal = 'earlier'
        log?.info('waiting for running items; signal again to exit at once')
      }, DUPLICATE_SIGNAL_WINDOW)
    })
  }
}

export async function whenAborted(signal: AbortSignal): Promise<undefined> {
  if (!signal.aborted) await once(signal, 'abort')
}
