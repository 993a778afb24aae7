import { InFlight } from '../base/in-flight.js'
import { closed } from '../store/database.js'

/** A connection's running transfers. A transfer that was cut off would leave its tenant closed. */
export class Transfers extends InFlight {
  readonly #stopping = new AbortController()

  /** A signal that aborts when `own` does, or when the connection begins to close. */
  signalWith(own: AbortSignal | undefined): AbortSignal {
    return AbortSignal.any(own ? [own, this.#stopping.signal] : [this.#stopping.signal])
  }

  /** Aborts every transfer, and resolves once each has been undone or has ended. */
  stop(): Promise<void> {
    this.#stopping.abort(closed())
    return this.idle()
  }
}
