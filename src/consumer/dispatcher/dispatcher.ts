// The worker pool. It acts on the scheduler's decisions: it starts the item that the scheduler picks
// whenever a worker is free, and hands back items that were leased too early. Suspects come by way
// of `quarantine.ts`, and `pending-visits.ts` brings the items of each visit here.

import type { Clock } from '../../base/clock.js'
import type { Outcome } from '../../zone/outcome.js'
import type { Work } from '../scheduler/account.js'
import type { Restriction } from '../scheduler/next-start.js'
import type { Scheduler } from '../scheduler/scheduler.js'
import type { Task } from '../shared/task.js'

/** Handlers that compute before they first wait get the event loop for no longer than this at a time. */
const LONGEST_TURN = 10
/** After one has taken that long, only instant items start for this many turns: enough for a scan and a visit. */
const TURNS_OF_REST = 12

export interface DispatcherOptions {
  readonly clock: Clock
  readonly scheduler: Scheduler
  /** Runs a task to its outcome. It never rejects. */
  work(task: Task): Promise<Outcome>
  /** Called when there may be something new to lease. */
  onChange(): void
}

export class Dispatcher {
  readonly #options: DispatcherOptions
  #onFinish: ((work: Work) => void) | undefined
  /** When the first item was started in this turn of the event loop. */
  #turnBeganAt: number | undefined
  #turnsOfRest = 0
  #isClosed = false

  constructor(options: DispatcherOptions) {
    this.#options = options
  }

  add(works: readonly Work[]): void {
    const { scheduler, clock } = this.#options
    const now = clock.now()
    for (const work of works) scheduler.enqueue(work, now)
    if (this.#isClosed) this.handBackOverdue()
    else this.dispatch()
  }

  /** `knownTime` saves a reading of the clock, which shows in the cost of an instant item. */
  dispatch(knownTime?: number): void {
    const { scheduler, clock } = this.#options
    if (this.#isClosed || !scheduler.hasVacancy) return
    let now = knownTime ?? clock.now()
    while (now - (this.#turnBeganAt ?? now) < LONGEST_TURN) {
      const work = scheduler.start(now, this.#turnsOfRest > 0)
      if (work === undefined) return
      const turnBeganAt = this.#turnBeganAt ?? this.#beginTurn(now)
      void this.#run(work)
      now = clock.now()
      if (now - work.startedAt >= LONGEST_TURN) {
        scheduler.excuseOthers(work, turnBeganAt, now)
        this.#turnsOfRest = TURNS_OF_REST
      }
      if (this.#isClosed || (knownTime !== undefined && scheduler.isRoomCostly)) return
    }
  }

  handBackOverdue(): void {
    const { scheduler, clock } = this.#options
    for (const { task } of scheduler.takeOverdue(clock.now(), this.#isClosed)) task.handBack()
  }

  restrict(restriction: Restriction): void {
    this.#options.scheduler.restriction = restriction
    this.dispatch()
    this.#options.onChange()
  }

  /** Resolves once the tasks that are now running beside `task` have ended. It replaces any earlier wait. */
  othersEnd(task: Task): Promise<void> {
    const others = new Set(this.#options.scheduler.running.filter((work) => work.task !== task))
    return new Promise((resolve) => {
      if (others.size === 0) return resolve()
      this.#onFinish = (work): void => {
        others.delete(work)
        if (others.size > 0) return
        this.#onFinish = undefined
        resolve()
      }
    })
  }

  /** Hands back every task that has not started, now and from now on. */
  close(): void {
    this.#isClosed = true
    this.handBackOverdue()
  }

  #beginTurn(now: number): number {
    this.#turnBeganAt = now
    this.#options.clock.soon(() => {
      this.#turnBeganAt = undefined
      if (this.#turnsOfRest > 0 && --this.#turnsOfRest > 0)
        this.#beginTurn(this.#options.clock.now())
      this.dispatch()
    })
    return now
  }

  async #run(work: Work): Promise<void> {
    const { scheduler, clock, onChange } = this.#options
    const { task, account } = work
    if (account.hasSuccessors)
      void task.done().then(() => {
        scheduler.successorIsReady(account, clock.now())
        onChange()
      })
    task.settle(await this.#options.work(task))
    const now = clock.now()
    scheduler.finish(work, now)
    this.#onFinish?.(work)
    onChange()
    if (!scheduler.isRoomCostly) this.dispatch(now)
  }
}
