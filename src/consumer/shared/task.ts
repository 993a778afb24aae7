import { QuickError } from '../../base/errors.js'
import type { ItemEvent } from '../../base/queue-events.js'
import { publicName } from '../../namespace/local-zone.js'
import type { StoredItem } from '../../zone/item.js'
import type { Blame } from '../../zone/outcome.js'
import { handedBack, type Outcome } from '../../zone/outcome.js'
import type { LeasedTask, PendingLease, Source } from './source.js'

const NONE: readonly Task[] = []

/** What a task needs of the lease that it is held under. */
export interface TaskLease extends PendingLease {
  readonly source: Source
  /** Whether the lease can still be relied on. */
  readonly isValid: boolean
  /**
   * Whether the lease lapsed while an update was waiting for the store, which is no fault of its
   * items.
   */
  readonly lapsedAwaitingStore: boolean
  /** What it last reported of its item. */
  readonly blame: Blame
  settle(task: Task, outcome: Outcome): void
  reportRunning(crowded: boolean): Promise<void>
  reportProgress(task: Task, value: Buffer): void
}

/** One leased item, from the visit that took it until its outcome is stored. */
export class Task implements LeasedTask {
  readonly lease: TaskLease
  readonly position: number
  readonly item: StoredItem
  /** The number of the item's latest attempt in this consumer, or of its next if none has begun. */
  attempt: number
  /** The outcome that a transactional handler has committed with its own writes. */
  stored: Outcome | undefined
  /** For a batch handler: the other tasks of the batch, which share this task's worker. */
  restOfBatch: readonly Task[] = NONE

  /** Why the item must not start, or must stop if it is running. */
  interruption: QuickError | undefined
  /** Set by the attempt that is under way. */
  onInterrupt: ((reason: QuickError) => void) | undefined
  onDone: (() => void) | undefined
  #done: Promise<void> | undefined

  constructor(lease: TaskLease, position: number, item: StoredItem) {
    this.lease = lease
    this.position = position
    this.item = item
    this.attempt = item.record.errorCount + 1
  }

  get tenant(): string {
    return this.lease.keys.name
  }

  /** The fields of every log line about the item. They never include the payload. */
  get logFields(): { tenant: string; type: string; id: string } {
    const { source, keys } = this.lease
    return { tenant: publicName(source.cluster, keys.name), type: this.item.type, id: this.item.id }
  }

  get event(): ItemEvent {
    return { ...this.logFields, attempt: this.attempt }
  }

  interrupt(reason: QuickError): void {
    if (this.interruption !== undefined) return
    this.interruption = reason
    this.onInterrupt?.(reason)
  }

  /** Resolves once the item's outcome is stored, or never will be. Call it before `settle`. */
  done(): Promise<void> {
    this.#done ??= new Promise((resolve) => {
      this.onDone = resolve
    })
    return this.#done
  }

  settle(outcome: Outcome): void {
    this.lease.settle(this, outcome)
  }

  handBack(): void {
    for (const other of this.restOfBatch) other.handBack()
    this.settle(handedBack(this.item))
  }
}

export function leaseLost(): QuickError {
  return new QuickError(
    'LEASE_LOST',
    'The item was cancelled, or its lease ran out and was taken back',
  )
}
