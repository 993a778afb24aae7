// The scheduler decides how much a consumer leases, and which leased item runs next.
// `plan-visits.ts` sizes each visit to what the workers will start soon, within `throttles.ts` and
// the memory limit. `pending-visits.ts` brings the leased items here, where they wait in one queue
// (a lane) for each tenant. `nextToServe` in `fair-share.ts` gives each free worker to the tenant
// with the fewest running items for its weight. Items that wait longer than `MAX_WAIT` are handed
// back. Items that keep losing their leases go through `quarantine.ts` first.

import type { Clock, Timer } from '../../base/clock.js'
import { ensure, remove } from '../../base/collections.js'
import { RecentMap } from '../../base/recent-map.js'
import type { Outcome } from '../../zone/outcome.js'
import type { TenantShare } from '../fleet/fleet.js'
import type { Task } from '../shared/task.js'
import { type Load, NEWCOMER } from './capacity.js'
import { nextToServe } from './fair-share.js'
import { Horizon, Pace } from './pace.js'

/** An item that waits here for longer was read too far ahead, and another consumer may be idle. */
const MAX_WAIT = 500
const BUSIEST_SHOWN = 20
const REMEMBERED_WEIGHTS = 10_000

interface Lane {
  weight: number
  running: number
  readonly queue: Task[]
  readonly pace: Pace
}

export interface DispatcherOptions {
  readonly clock: Clock
  readonly workers: number
  readonly reserve: number
  /** Runs a task to its outcome. It never rejects. */
  work(task: Task): Promise<Outcome>
  /** Called when a task stops taking up room here, whether it ran or was handed back. */
  onLeave(task: Task): void
}

/** The worker pool. Leased items wait here by tenant, and each free worker goes to one, fairly. */
export class Dispatcher {
  readonly horizon = new Horizon()
  readonly #options: DispatcherOptions
  readonly #lanes = new Map<string, Lane>()
  /** The lanes that have items queued, longest unserved first. */
  #waiting: Lane[] = []
  readonly #pace = new Pace(this.horizon)
  /** Outlives a lane, so that a tenant whose items all end together is not planned for as a newcomer. */
  readonly #weights = new RecentMap<string, number>(REMEMBERED_WEIGHTS)
  #running = 0
  #sweep: Timer | undefined
  #onAlone: (() => void) | undefined
  #isClosed = false

  constructor(options: DispatcherOptions) {
    this.#options = options
  }

  get running(): number {
    return this.#running
  }

  /** An upper bound on the tenants that have items here. */
  get tenants(): number {
    return Math.min(this.#lanes.size, this.#running + this.#waiting.length)
  }

  holdsItemsOf(tenant: string): boolean {
    const lane = this.#lanes.get(tenant)
    return lane !== undefined && lane.running + lane.queue.length > 0
  }

  busiest(): TenantShare[] {
    return Array.from(this.#lanes, ([tenant, { running }]) => ({ tenant, running }))
      .filter(({ running }) => running > 0)
      .sort((a, b) => b.running - a.running)
      .slice(0, BUSIEST_SHOWN)
  }

  /** Takes tasks of one tenant. */
  add(tasks: readonly Task[], weight: number): void {
    const [first] = tasks
    if (first === undefined) return
    const { clock } = this.#options
    const lane = ensure(this.#lanes, first.tenant, () => ({
      weight,
      running: 0,
      queue: [],
      pace: new Pace(this.horizon),
    }))
    const now = clock.now()
    for (const task of tasks) task.queuedAt = now
    lane.weight = weight
    if (weight === NEWCOMER.weight) this.#weights.delete(first.tenant)
    else this.#weights.set(first.tenant, weight)
    if (lane.queue.length === 0) this.#waiting.push(lane)
    lane.queue.push(...tasks)
    if (this.#isClosed) this.#handBack(Number.POSITIVE_INFINITY)
    else this.#dispatch()
    this.#armSweep()
  }

  /** `waitingElsewhere` counts a tenant's leased items that have yet to be added. */
  load(waitingElsewhere: (tenant: string) => number): Load {
    const { workers, reserve, clock } = this.#options
    const now = clock.now()
    let weight = 0
    let starved = 0
    for (const [tenant, lane] of this.#lanes) {
      if (lane.running + lane.queue.length > 0) weight += lane.weight
      else if (lane.pace.read(now) < 0.5) this.#lanes.delete(tenant)
      if (lane.running === 0 && lane.queue.length > 0) starved++
    }
    const idle = this.#onAlone ? 0 : workers - this.#running
    return {
      workers,
      idle,
      reserved: Math.min(idle, reserve),
      pace: this.#pace.read(now),
      weight,
      starved,
      of: (tenant) => {
        const lane = this.#lanes.get(tenant)
        const queued = (lane?.queue.length ?? 0) + waitingElsewhere(tenant)
        if (lane === undefined)
          return { ...NEWCOMER, weight: this.#weights.get(tenant) ?? NEWCOMER.weight, queued }
        return { weight: lane.weight, running: lane.running, queued, pace: lane.pace.read(now) }
      },
    }
  }

  /** For a running task. Starts nothing more until `resume`. `alone` resolves once the others end. */
  suspend(): { readonly alone: Promise<void>; resume(): void } {
    let onAlone: (() => void) | undefined
    const alone = new Promise<void>((resolve) => {
      onAlone = resolve
      this.#onAlone = resolve
      if (this.#running <= 1) resolve()
    })
    const resume = (): void => {
      // Unless another suspension has begun since.
      if (this.#onAlone === onAlone) this.#onAlone = undefined
      this.#dispatch()
    }
    return { alone, resume }
  }

  /** Hands back every task that has not started, now and from now on. */
  close(): void {
    this.#isClosed = true
    this.#sweep?.cancel()
    this.#handBack(Number.POSITIVE_INFINITY)
  }

  #dispatch(): void {
    const { workers, reserve } = this.#options
    while (this.#onAlone === undefined) {
      const lane = nextToServe(this.#waiting, workers - this.#running, reserve)
      if (lane === undefined) return
      const task = lane.queue.shift() as Task
      remove(this.#waiting, lane)
      if (lane.queue.length > 0) this.#waiting.push(lane)
      void this.#run(lane, task)
    }
  }

  async #run(lane: Lane, task: Task): Promise<void> {
    const { work, onLeave, clock } = this.#options
    lane.running++
    this.#running++
    const startedAt = clock.now()
    task.settle(await work(task))
    lane.running--
    this.#running--
    const now = clock.now()
    lane.pace.record(now, now - startedAt)
    this.#pace.record(now, now - startedAt)
    onLeave(task)
    if (this.#running <= 1) this.#onAlone?.()
    this.#dispatch()
  }

  #armSweep(): void {
    if (this.#waiting.length === 0 || this.#sweep !== undefined) return
    const { clock } = this.#options
    this.#sweep = clock.after(MAX_WAIT, () => {
      this.#sweep = undefined
      this.#handBack(clock.now() - MAX_WAIT)
      this.#armSweep()
    })
  }

  #handBack(queuedBy: number): void {
    for (const lane of this.#waiting) {
      const fresh = lane.queue.findIndex(({ queuedAt }) => queuedAt > queuedBy)
      for (const task of lane.queue.splice(0, fresh === -1 ? lane.queue.length : fresh)) {
        task.handBack()
        this.#options.onLeave(task)
      }
    }
    this.#waiting = this.#waiting.filter(({ queue }) => queue.length > 0)
  }
}
