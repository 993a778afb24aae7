import type { Clock } from '../../base/clock.js'
import { Events } from '../../base/events.js'
import type { QuickEvents } from '../../base/queue-events.js'
import type { Runtime } from '../../base/runtime.js'
import type { Item } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import type { Task } from './task.js'
import type { VisitResult } from './visit.js'

/** The time constant of the rates' exponential decay. */
const RATE_WINDOW = 10_000

export interface Rates {
  readonly completedPerSecond: number
  readonly failedPerSecond: number
  /** In milliseconds. Zero until an attempt has ended. */
  readonly meanHandlerTime: number
}

/** Records what a consumer does: keeps the rates for its heartbeat, and emits its events. */
export class Activity {
  readonly events: Events<QuickEvents>
  /** Attempts to take a pointer, and those that another consumer won. */
  readonly pointers = { attempted: 0, lost: 0 }
  readonly #clock: Clock
  readonly #recent = { time: 0, completed: 0, failed: 0, attempts: 0, handlerTime: 0 }
  #decayedAt: number

  constructor({ clock, log, events }: Runtime) {
    this.events = new Events(log, events)
    this.#clock = clock
    this.#decayedAt = clock.now()
  }

  rates(): Rates {
    const recent = this.#recent
    const elapsed = Math.abs(this.#clock.now() - this.#decayedAt)
    recent.time += elapsed
    const perSecond = (count: number): number => (count * 1_000) / Math.max(recent.time, 1)
    const rates = {
      completedPerSecond: perSecond(recent.completed),
      failedPerSecond: perSecond(recent.failed),
      meanHandlerTime: recent.attempts > 0 ? recent.handlerTime / recent.attempts : 0,
    }
    const kept = Math.exp(-elapsed / RATE_WINDOW)
    for (const name of Object.keys(recent) as (keyof typeof recent)[]) recent[name] *= kept
    this.#decayedAt = this.#clock.now()
    return rates
  }

  visited(tenant: string, dueAt: number, result: VisitResult | undefined): void {
    this.pointers.attempted++
    if (result === undefined) {
      this.pointers.lost++
      this.events.emit('conflict', { tenant })
      return
    }
    this.died(tenant, result.died)
    if (this.events.wants('visited')) {
      this.events.emit('visited', {
        tenant,
        waited: this.#since(dueAt),
        items: result.items.length,
      })
    }
  }

  /** For items that have lost too many leases. */
  died(tenant: string, items: readonly Item[]): void {
    for (const { id, type, record } of items)
      this.events.emit('dead', { tenant, type, id, attempt: record.errorCount })
  }

  /** Returns the start time, to be passed to `finished`. */
  started(task: Task): number {
    const now = this.#clock.now()
    if (this.events.wants('started'))
      this.events.emit('started', { ...task.event, waited: Math.max(0, now - task.item.vestsAt) })
    return now
  }

  finished(task: Task, startedAt: number): void {
    const duration = this.#since(startedAt)
    this.#recent.attempts++
    this.#recent.handlerTime += duration
    if (this.events.wants('finished')) this.events.emit('finished', { ...task.event, duration })
  }

  failed(task: Task, error: unknown, willRetry: boolean): void {
    this.#recent.failed++
    this.events.emit('failed', { ...task.event, error, willRetry })
  }

  stored(task: Task, outcome: Outcome): void {
    if (outcome.kind === 'dead') this.events.emit('dead', task.event)
    if (outcome.kind !== 'complete' || outcome.as) return
    this.#recent.completed++
    if (this.events.wants('completed')) this.events.emit('completed', task.event)
  }

  lostLease(task: Task): void {
    this.events.emit('leaseLost', task.event)
  }

  #since(time: number): number {
    return Math.max(0, this.#clock.now() - time)
  }
}
