import { InFlight } from '../base/in-flight.js'
import { closed } from '../store/database.js'

/** A connection's transfers. One that was cut off would leave its tenant closed. */
export class Transfers extends InFlight {
  readonly #stopping = new AbortController()

  /** Aborts when the caller's does, or the connection begins to close. */
  signalWith(own: AbortSignal | undefined): AbortSignal {
    return AbortSignal.any(own ? [own, this.#stopping.signal] : [this.#stopping.signal])
  }

  /** Resolves once each has been undone, or has ended. */
  stop(): Promise<void> {
    this.#stopping.abort(closed())
    return this.idle()
  }
}
