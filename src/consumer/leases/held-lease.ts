import { type Backoff, backoffDelay } from '../../base/backoff.js'
import { sleep, type Timer } from '../../base/clock.js'
import { hasCode, QuickError } from '../../base/errors.js'
import type { Runtime } from '../../base/runtime.js'
import { describeError } from '../../job/describe-error.js'
import { returnsToken } from '../../tenant/limits/return-tokens.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { BatchLease, LeaseUpdate } from '../../zone/batch-lease.js'
import type { StoredItem } from '../../zone/item.js'
import type { Blame, Outcome } from '../../zone/outcome.js'
import { outcomeBytes } from '../../zone/outcome.js'
import type { Activity } from '../shared/activity.js'
import { type FlushResult, type Source, UPDATE_BYTES } from '../shared/source.js'
import type { TaskLease } from '../shared/task.js'
import { leaseLost, Task } from '../shared/task.js'
import { ProgressReports } from './progress-reports.js'

/**
 * The fraction of `leaseDuration` that is left when a lease is renewed, and when it is given up.
 */
const RENEW_FRACTION = 2 / 3
const LAPSE_FRACTION = 1 / 10
const STORE_BACKOFF: Backoff = { initial: 50, max: 2_000, factor: 2, jitter: 0.25 }

export interface LeaseHost {
  readonly runtime: Runtime
  readonly leaseDuration: number
  /** Aborts when the consumer gives up on storing anything more. */
  readonly abandoned: AbortSignal
  readonly activity: Activity
  /** The leases whose last update failed because their store was unreachable. */
  readonly unreachable: Set<HeldLease>
  /** Calls `store` once the tenant's earlier large outcomes are stored. */
  queueLarge(lease: HeldLease, bytes: number, store: () => Promise<void>): void
  onDone(lease: HeldLease, task: Task): void
}

/** Keeps one lease renewed, and stores the outcomes of its items as they come. */
export class HeldLease implements TaskLease {
  readonly source: Source
  readonly keys: TenantKeys
  readonly stored: BatchLease
  /** By position, the tasks that are not yet done. */
  readonly tasks = new Map<number, Task>()
  lapsedAwaitingStore = false
  readonly #host: LeaseHost
  readonly #outcomes = new Map<number, Outcome>()
  #progress: ProgressReports | undefined
  #expiresAt: number
  #timer: Timer | undefined
  #isFlushing = false
  /** Whether the lease has ended, or is too close to its end to be relied on. */
  #hasLapsed = false
  blame: Blame = { unstarted: false, crowded: false }
  /** Set until `blame` is stored. */
  #onReported: (() => void) | undefined

  constructor(source: Source, keys: TenantKeys, stored: BatchLease, host: LeaseHost) {
    this.source = source
    this.keys = keys
    this.stored = stored
    this.#host = host
    this.#expiresAt = stored.expiresAt
    for (const [position, item] of stored.items.entries())
      this.tasks.set(position, new Task(this, position, item))
    this.#setTimer()
  }

  /** Checks the time too: a blocked event loop may not have run the timer yet. */
  get isValid(): boolean {
    return !this.#hasLapsed && this.#host.runtime.clock.now() < this.#timeWhenLeft(LAPSE_FRACTION)
  }

  get pendingBytes(): number {
    let bytes = 0
    for (const [position, outcome] of this.#outcomes) {
      bytes += outcomeBytes(this.stored.items[position] as StoredItem, outcome)
      if (bytes > UPDATE_BYTES) break
    }
    return bytes
  }

  /** Features have keys that several items share, and tokens are returned to the pointer. */
  get mayConflict(): boolean {
    for (const [position, outcome] of this.#outcomes)
      if (this.stored.items[position]?.record.traits || returnsToken(outcome)) return true
    return false
  }

  settle(task: Task, outcome: Outcome): void {
    if (task.stored) this.#host.activity.stored(task, outcome)
    if (task.stored || this.#host.abandoned.aborted) {
      this.forget(task)
      return
    }
    const bytes = outcomeBytes(task.item, outcome)
    if (bytes < UPDATE_BYTES) {
      this.#store(task, outcome)
      return
    }
    // While the outcome waits, it is not pending, so renewals do not queue behind large commits.
    const done = task.done()
    this.#host.queueLarge(this, bytes, () => {
      this.#store(task, outcome)
      return done
    })
  }

  /** Drops a task whose outcome needs no storing, or is stored already. */
  forget(task: Task): void {
    this.#outcomes.delete(task.position)
    this.#progress?.forget(task.position)
    if (!this.tasks.delete(task.position)) return
    if (this.tasks.size === 0) this.#stop()
    this.#host.onDone(this, task)
    task.onDone?.()
  }

  /**
   * For a suspect, which has a lease to itself: records that the item runs, and whether others may
   * run beside it. Resolves once the record is stored, or cannot be.
   */
  reportRunning(crowded: boolean): Promise<void> {
    this.blame = { unstarted: false, crowded }
    return new Promise((resolve) => {
      if (this.#hasLapsed || this.tasks.size === 0) return resolve()
      this.#onReported = resolve
      void this.#flush()
    })
  }

  reportProgress(task: Task, value: Buffer): void {
    if (this.#hasLapsed || !this.tasks.has(task.position)) return
    this.#progress ??= new ProgressReports(this.#host.runtime.clock, () => void this.#flush())
    this.#progress.report(task.position, value)
  }

  pendingUpdate(now: number): LeaseUpdate {
    return {
      progress: this.#progress?.take(),
      outcomes: this.#outcomesThatFit(),
      expiresAt: this.#hasLapsed ? undefined : now + this.#host.leaseDuration,
      blame: this.#onReported && this.blame,
    }
  }

  /** Stops renewing the lease, and interrupts every task. */
  lapse(reason: QuickError): void {
    this.#hasLapsed = true
    this.#stop()
    for (const task of this.tasks.values()) task.interrupt(reason)
  }

  #store({ position }: Task, outcome: Outcome): void {
    this.#outcomes.set(position, outcome)
    void this.#flush()
  }

  /** About `UPDATE_BYTES` of the pending outcomes. The rest go in the next update. */
  #outcomesThatFit(): Map<number, Outcome> {
    const fitting = new Map<number, Outcome>()
    let bytes = 0
    for (const [position, outcome] of this.#outcomes) {
      fitting.set(position, outcome)
      bytes += outcomeBytes(this.stored.items[position] as StoredItem, outcome)
      if (bytes > UPDATE_BYTES) break
    }
    return fitting
  }

  get #needsFlush(): boolean {
    if (this.tasks.size === 0 || this.#host.abandoned.aborted) return false
    const needsRenewal =
      !this.#hasLapsed && this.#host.runtime.clock.now() >= this.#timeWhenLeft(RENEW_FRACTION)
    return (
      needsRenewal ||
      this.#progress?.isDue ||
      this.#outcomes.size > 0 ||
      this.#onReported !== undefined
    )
  }

  /** One update is under way at a time, so that a lease never conflicts with itself. */
  async #flush(): Promise<void> {
    if (this.#isFlushing) return
    this.#isFlushing = true
    const { runtime, abandoned, unreachable } = this.#host
    let failures = 0
    while (this.#needsFlush) {
      try {
        this.#apply(await this.source.flush(this))
        failures = 0
        unreachable.delete(this)
      } catch (error) {
        if (hasCode(error, 'STORE_UNAVAILABLE') && this.tasks.size > 0) unreachable.add(this)
        else unreachable.delete(this)
        if (abandoned.aborted || hasCode(error, 'CLOSED')) break
        const fields = {
          tenant: this.keys.name,
          type: this.stored.type,
          error: describeError(error),
        }
        runtime.log.warn(fields, 'could not update a lease; trying again')
        await sleep(
          runtime.clock,
          backoffDelay(STORE_BACKOFF, ++failures, runtime.random),
          abandoned,
        )
      }
    }
    this.#isFlushing = false
  }

  #apply({ update, held }: FlushResult): void {
    for (const task of this.tasks.values()) {
      const outcome = update.outcomes.get(task.position)
      if (!held.has(task.position)) this.#lost(task, outcome)
      else if (outcome) this.#host.activity.stored(task, outcome)
      if (outcome) this.forget(task)
    }
    if (update.blame === this.blame) this.#reported()
    if (update.expiresAt === undefined || this.#hasLapsed || this.tasks.size === 0) return
    this.#expiresAt = Math.max(this.#expiresAt, update.expiresAt)
    this.#setTimer()
  }

  #lost(task: Task, outcome: Outcome | undefined): void {
    task.interrupt(leaseLost())
    if (outcome === undefined) return
    this.#host.activity.lostLease(task)
    this.#host.runtime.log.warn(
      { ...task.logFields, outcome: outcome.kind },
      'lease lost; the outcome was not stored',
    )
  }

  #reported(): void {
    this.#onReported?.()
    this.#onReported = undefined
  }

  #stop(): void {
    this.#reported()
    this.#timer?.cancel()
    this.#progress?.close()
  }

  #setTimer(): void {
    const { clock } = this.#host.runtime
    const now = clock.now()
    const renewAt = this.#timeWhenLeft(RENEW_FRACTION)
    this.#timer?.cancel()
    this.#timer = clock.after(
      (now < renewAt ? renewAt : this.#timeWhenLeft(LAPSE_FRACTION)) - now,
      () => this.#tick(),
    )
    if (now >= renewAt) void this.#flush()
  }

  #tick(): void {
    if (this.isValid) {
      this.#setTimer()
      return
    }
    this.lapsedAwaitingStore = this.#isFlushing
    this.lapse(new QuickError('LEASE_LOST', "The item's lease could not be renewed in time"))
  }

  #timeWhenLeft(fraction: number): number {
    return Math.ceil(this.#expiresAt - fraction * this.#host.leaseDuration)
  }
}
