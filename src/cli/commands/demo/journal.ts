import { ensure } from '../../../base/collections.js'
import type { HandlerFunction } from '../../../index.js'
import { messageOf } from '../../shared/failure.js'

export interface DemoEvent {
  /** Milliseconds since the demo began. */
  readonly at: number
  readonly tenant: string
  readonly text: string
}

export interface Tally {
  enqueued: number
  rolledBack: number
  completed: number
  retries: number
  /** The most milliseconds from an enqueue to that item's first attempt. */
  longestWait: number
}

/** Records what the demo's producers and handlers see, so that the report shows real events. */
export class Journal {
  readonly events: DemoEvent[] = []
  readonly tallies = new Map<string, Tally>()
  readonly #startedAt = Date.now()

  tally(tenant: string): Tally {
    return ensure(this.tallies, tenant, () => ({
      enqueued: 0,
      rolledBack: 0,
      completed: 0,
      retries: 0,
      longestWait: 0,
    }))
  }

  note(tenant: string, text: string): void {
    this.events.push({ at: Date.now() - this.#startedAt, tenant, text })
  }

  /** Counts a handler's runs, and notes its failures. */
  instrument<Payload>(handler: HandlerFunction<Payload>): HandlerFunction<Payload> {
    return async (payload, context) => {
      const { tenant, type, attempt, enqueuedAt } = context.item
      const tally = this.tally(tenant)
      if (attempt > 1) tally.retries++
      else tally.longestWait = Math.max(tally.longestWait, Date.now() - enqueuedAt.getTime())
      try {
        await handler(payload, context)
        tally.completed++
      } catch (error) {
        this.note(tenant, `attempt ${attempt} of ${type} failed: ${messageOf(error)}`)
        throw error
      }
    }
  }
}
