import { type Clock, settlesWithin } from '../base/clock.js'
import type { Item } from '../zone/item.js'
import { MAX_LOST_LEASES } from '../zone/outcome.js'
import type { Dispatcher } from './dispatcher.js'
import type { Task } from './task.js'

/** One lost lease is usually a deploy or a crash. Two may be the item's own doing. */
const SUSPECT_AFTER = 2
/** The longest that other work waits, first for the workers to empty and then for a last chance. */
const SOLITUDE = 5_000

export function isSuspect({ record }: Item): boolean {
  return record.lostLeases >= SUSPECT_AFTER
}

/**
 * Tells an item that kills its process from those that were merely leased beside it. Suspects run
 * one at a time, and each records its start, so that a crash is held against that one alone.
 */
export class Quarantine {
  readonly #dispatcher: Dispatcher
  readonly #clock: Clock
  readonly #waiting: { readonly task: Task; readonly weight: number }[] = []
  #isOccupied = false
  #isClosed = false

  constructor(dispatcher: Dispatcher, clock: Clock) {
    this.#dispatcher = dispatcher
    this.#clock = clock
  }

  admit(task: Task, weight: number): void {
    this.#waiting.push({ task, weight })
    this.#advance()
  }

  /** Wraps the work on a suspect, once it has a worker. */
  async try<T>(task: Task, work: () => Promise<T>): Promise<T> {
    // A run that could end in death is kept clear even of items that are not yet under suspicion.
    const isLastChance = task.item.record.lostLeases >= MAX_LOST_LEASES - 1
    if (isLastChance) await settlesWithin(this.#clock, SOLITUDE, this.#dispatcher.suspend())
    await task.lease.reportStart()
    const result = work()
    if (isLastChance) {
      const done = new Promise<void>((resolve) => task.whenDone(resolve))
      void settlesWithin(this.#clock, SOLITUDE, done).then(() => this.#dispatcher.resume())
    }
    return result
  }

  /** After the dispatcher has closed, which then hands back whatever it is given. */
  close(): void {
    this.#isClosed = true
    this.#advance()
  }

  #advance(): void {
    while (this.#isClosed || !this.#isOccupied) {
      const next = this.#waiting.shift()
      if (next === undefined) return
      this.#isOccupied = true
      // The next one waits until this outcome is stored, or its crash would be blamed on both.
      next.task.whenDone(() => {
        this.#isOccupied = false
        this.#advance()
      })
      this.#dispatcher.add([next.task], next.weight)
    }
  }
}
