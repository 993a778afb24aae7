import type { NamespaceSettings } from '../../namespace/settings.js'
import type { Batch } from '../../store/batcher.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../../zone/batch-lease.js'
import type { Item, StoredItem } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import type { ConsumerSettings } from './settings.js'
import type { Visit, VisitResult } from './visit.js'

/** Outcomes of this many bytes fill a transaction. */
export const UPDATE_BYTES = 500_000

/** The part of a `HeldLease` that a `Source` needs. */
export interface PendingLease {
  readonly keys: TenantKeys
  readonly stored: BatchLease
  /** By position, the items that are not yet done. */
  readonly tasks: ReadonlyMap<number, LeasedTask>
  /** About how many bytes the outcomes that are pending will write. */
  readonly pendingBytes: number
  /** Whether storing those outcomes reads keys that the tenant's other leases may write. */
  readonly mayConflict: boolean
  /** What there is to store now: outcomes, progress and a renewal. */
  pendingUpdate(now: number): LeaseUpdate
}

/** One item of a `PendingLease`. */
export interface LeasedTask {
  readonly lease: PendingLease
  readonly tenant: string
  readonly position: number
  readonly item: StoredItem
  /** Resolves once the item's outcome is stored, or never will be. */
  done(): Promise<void>
}

/** A top-level queue, and the zones that its pointers lead to, wherever their items are kept. */
export interface Source {
  /** Has the top-level queue, the tenants' settings and the fleet's heartbeats. */
  readonly cluster: Cluster
  /**
   * Visits pointers in one transaction, and returns what each visit leased: undefined where another
   * consumer got there first. If the call rejects, the visits are retried in smaller groups.
   */
  visit(visits: readonly Visit[], batch: Batch): Promise<(VisitResult | undefined)[]>
  /** Stores the lease's `pendingUpdate`, which is called only once the transaction has begun. */
  flush(lease: PendingLease): Promise<FlushResult>
  /** Work that the source does beside visits, until `leaving` aborts. It never rejects. */
  tend?(leaving: AbortSignal): Promise<void>
  /** Reads a payload that is stored apart from its item. Undefined if a chunk is missing. */
  loadPayload(task: LeasedTask): Promise<Buffer | undefined>
  /**
   * Commits what `body` writes together with the outcome that `body` returns. If the lease is lost,
   * returns undefined without running `body`.
   */
  completeWith(
    task: LeasedTask,
    body: (open: RunInTransaction) => Promise<Outcome>,
  ): Promise<Outcome | undefined>
}

/** Runs a transactional handler on the transaction that completes its item. */
export type RunInTransaction = (handler: (tx: unknown) => unknown) => Promise<unknown>

/** The consumer that a source is opened for. */
export interface SourceConsumer {
  readonly holder: string
  readonly settings: ConsumerSettings
  /** Aborts when the consumer stops taking work. */
  readonly stopping: AbortSignal
  /** Called with the namespace's settings as each visit read them. */
  onSettings(settings: NamespaceSettings): void
  /** Whether any live consumer has a handler for the type. */
  isHandled(type: string): boolean
  /** Whether any of the source's leases has an update that an outage has kept from being stored. */
  isUnreachable(source: Source): boolean
  /** Called with the items that were made dead outside a visit, because they had lost too many leases. */
  onDied(tenant: string, died: readonly Item[]): void
}

/**
 * Opens a source. Rejects while the source is unreachable, and the consumer then calls it again.
 */
export type SourceOpener = (user: SourceConsumer) => Promise<Source>

export interface FlushResult {
  readonly update: LeaseUpdate
  /** The positions that the store still had under the lease. */
  readonly held: ReadonlySet<number>
}
