import { type Clock, settlesWithin } from '../../base/clock.js'
import type { Item } from '../../zone/item.js'
import { MAX_LOST_LEASES } from '../../zone/outcome.js'
import type { Work } from '../scheduler/account.js'
import { QUICK } from '../scheduler/next-start.js'
import type { Task } from '../shared/task.js'
import type { Dispatcher } from './dispatcher.js'

/** A suspect is blamed only once it has begun, so few get this far, however much was read ahead. */
const ISOLATED_AFTER = 3
const LAST_CHANCE_AFTER = MAX_LOST_LEASES - 1
/** How long a suspect runs before the next may start beside it. Most poison is quicker. */
const HEAD_START = 1_000
/**
 * How long a last chance waits for the other workers to empty, and then keeps them empty. It doubles
 * with each crash that proved nothing.
 */
const SOLITUDE = 30_000

export function needsQuarantine({ record }: Item): boolean {
  return record.lostLeases >= ISOLATED_AFTER
}

/**
 * Tells an item that kills its process from those that merely ran beside it. Each suspect records
 * its start, so that a crash is not held against those that wait. Those that are caught up in
 * another crash even so start one at a time. Only a crash while an item ran alone can make it dead.
 */
export class Quarantine {
  readonly #dispatcher: Dispatcher
  readonly #clock: Clock
  /** Those that have lost the most leases come first. */
  readonly #waiting: Work[] = []
  /** The suspect that the others are waiting for. */
  #current: Task | undefined
  #isClosed = false

  constructor(dispatcher: Dispatcher, clock: Clock) {
    this.#dispatcher = dispatcher
    this.#clock = clock
  }

  admit(works: readonly Work[]): void {
    this.#waiting.push(...works)
    this.#waiting.sort((a, b) => b.task.item.record.lostLeases - a.task.item.record.lostLeases)
    this.#advance()
  }

  /** Wraps the work on a suspect, once it has a worker. */
  async try<T>(task: Task, work: () => Promise<T>): Promise<T> {
    const undecided = task.item.record.lostLeases - LAST_CHANCE_AFTER
    const solitude = SOLITUDE * 2 ** undecided
    const isAlone = undecided >= 0 && (await this.#emptyWorkers(task, solitude))
    await task.lease.reportRunning(!isAlone)
    void this.#watch(task, isAlone ? solitude : HEAD_START, isAlone)
    return work()
  }

  /** After the dispatcher has closed, which then hands back whatever it is given. */
  close(): void {
    this.#isClosed = true
    this.#advance()
  }

  /** Says whether `task` now runs alone, with nothing allowed to start. Quick items go on while slow ones end. */
  async #emptyWorkers(task: Task, patience: number): Promise<boolean> {
    const [dispatcher, clock] = [this.#dispatcher, this.#clock]
    const deadline = clock.now() + patience
    const othersEndWithin = (limit: number): Promise<boolean> =>
      settlesWithin(clock, Math.min(limit, patience), dispatcher.othersEnd(task))
    do {
      // It has lost its lease while it waited.
      if (task !== this.#current) return false
      dispatcher.restrict('nothing')
      if (await othersEndWithin(QUICK)) return true
      if (task === this.#current) dispatcher.restrict('quick-only')
    } while (await othersEndWithin(deadline - clock.now()))
    return false
  }

  /** Lets other work go on after `limit`, unless the suspect has ended by then. */
  async #watch(task: Task, limit: number, isAlone: boolean): Promise<void> {
    if (await settlesWithin(this.#clock, limit, task.done())) return
    if (isAlone) await task.lease.reportRunning(true)
    this.#release(task)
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
    this.#dispatcher.restrict('none')
    this.#advance()
  }
}
