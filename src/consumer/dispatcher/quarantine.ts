import { type Clock, settlesWithin } from '../../base/clock.js'
import type { Item } from '../../zone/item.js'
import { MAX_LOST_LEASES } from '../../zone/outcome.js'
import type { Work } from '../scheduler/account.js'
import type { Task } from '../shared/task.js'
import type { Dispatcher } from './dispatcher.js'

/** A suspect is blamed only once it has begun, so few get this far, however much was read ahead. */
const ISOLATED_AFTER = 3
/** How long a suspect runs before the next may start beside it. Most poison is quicker. */
const HEAD_START = 1_000
/** The longest that other work waits, first for the workers to empty and then for a last chance. */
const SOLITUDE = 5_000

export function needsQuarantine({ record }: Item): boolean {
  return record.lostLeases >= ISOLATED_AFTER
}

function isLastChance({ record }: Item): boolean {
  return record.lostLeases >= MAX_LOST_LEASES - 1
}

/**
 * Tells an item that kills its process from those that were merely leased beside it. Each suspect
 * records its start, so that a crash is not held against those that wait. Those that are caught up
 * in another crash even so start one at a time.
 */
export class Quarantine {
  readonly #dispatcher: Dispatcher
  readonly #clock: Clock
  readonly #waiting: Work[] = []
  /** The suspect that the others are waiting for. */
  #current: Task | undefined
  #isClosed = false

  constructor(dispatcher: Dispatcher, clock: Clock) {
    this.#dispatcher = dispatcher
    this.#clock = clock
  }

  admit(work: Work): void {
    this.#waiting.push(work)
    this.#advance()
  }

  /** Wraps the work on a suspect, once it has a worker. */
  async try<T>(task: Task, work: () => Promise<T>): Promise<T> {
    // A run that could end in death is kept clear even of items that are not yet under suspicion.
    const suspension = isLastChance(task.item) ? this.#dispatcher.suspend() : undefined
    if (suspension) await settlesWithin(this.#clock, SOLITUDE, suspension.alone)
    await task.lease.reportStart()
    if (task !== this.#current) return work()
    void settlesWithin(this.#clock, suspension ? SOLITUDE : HEAD_START, task.done()).then(() => {
      if (suspension) suspension.resume()
      else this.#release(task)
    })
    return work()
  }

  /** After the dispatcher has closed, which then hands back whatever it is given. */
  close(): void {
    this.#isClosed = true
    this.#advance()
  }

  #advance(): void {
    while (this.#isClosed || this.#current === undefined) {
      const next = this.#waiting.shift()
      if (next === undefined) return
      this.#current = next.task
      // Until its outcome is stored, a crash caused by the next one would count against it too.
      void next.task.done().then(() => this.#release(next.task))
      this.#dispatcher.add([next])
    }
  }

  #release(task: Task): void {
    if (this.#current !== task) return
    this.#current = undefined
    this.#advance()
  }
}
