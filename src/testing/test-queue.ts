import { type Job, job } from '../api/job.js'
import { type Duration, duration } from '../base/duration.js'
import { Sequence } from '../base/sequence.js'
import type { Quick } from '../client/quick.js'
import type { Tenant } from '../client/tenant.js'
import type { ConsumerSettings } from '../consumer/shared/settings.js'
import type { EnqueuedItem, EnqueueLog } from './enqueue-log.js'
import { type RunReport, Session, type SessionOptions } from './session.js'

/** @internal */
export interface TestQueueParts extends Omit<SessionOptions, 'connection' | 'settings'> {
  readonly quick: Quick
  readonly log: EnqueueLog
  readonly settings: ConsumerSettings
}

/** An in-memory queue whose time stands still, and whose items run only when a test says so. */
export class TestQueue {
  /** A real connection, to give to the code under test. Do not call its `consume()`. */
  readonly quick: Quick
  readonly #parts: TestQueueParts
  readonly #calls = new Sequence()

  /** @internal */
  constructor(parts: TestQueueParts) {
    this.quick = parts.quick
    this.#parts = parts
  }

  /** The time on the queue's clock. */
  now(): Date {
    return new Date(this.#parts.time.now)
  }

  /** Short for `quick.tenant(name)`. */
  tenant(name: string): Tenant {
    return this.quick.tenant(name)
  }

  /**
   * Runs every item that is due, and whatever that makes due, and resolves once the queue is quiet.
   * A handler that throws does not make it reject: see `failed`.
   */
  runDue(): Promise<RunReport> {
    return this.advance(0)
  }

  /** Moves the clock forward, stopping to run each item when it is due. Handlers take no time. */
  async advance(by: Duration): Promise<RunReport> {
    const length = duration()(by, 'duration')
    const { quick, time, settings, maxRuns } = this.#parts
    const { connection } = quick
    return this.#calls.run(() =>
      new Session({ connection, time, settings, maxRuns }).runUntil(time.now + length),
    )
  }

  /** Every item whose enqueue has committed, oldest first, whatever has become of it since. */
  enqueued(): EnqueuedItem[]
  /** Only the items of one job type, with their payloads as they were given to `enqueue`. */
  enqueued<Input, Output>(job: Job<Input, Output>): EnqueuedItem<Input>[]
  enqueued(type?: Job<never, unknown>): EnqueuedItem[] {
    return this.#parts.log.list(type === undefined ? undefined : job(type, 'job'))
  }

  /** Empties the list that `enqueued` gives. The items stay in the queue. */
  clearEnqueued(): void {
    this.#parts.log.clear()
  }

  /** Aborts any running handler, and drops the data. A queue that is left open keeps no process alive. */
  close(): Promise<void> {
    return this.quick.close({ timeout: 0 })
  }
}
