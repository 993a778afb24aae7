import type { NamespaceSettings } from '../../namespace/settings.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../../zone/batch-lease.js'
import type { StoredItem } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import type { ConsumerSettings } from './settings.js'
import type { Visit, VisitResult } from './visit.js'

/** A lease that a consumer holds, as its source sees it. */
export interface PendingLease {
  readonly keys: TenantKeys
  readonly stored: BatchLease
  /** By position, the items that are not yet done. */
  readonly tasks: ReadonlyMap<number, LeasedTask>
  /** What there is to store now: outcomes, progress and a renewal. */
  pendingUpdate(now: number): LeaseUpdate
}

/** One item of such a lease. */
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
   * Visits pointers in one transaction, and gives what each visit took: undefined where another
   * consumer got there first. If it rejects, the visits are tried again in smaller groups.
   */
  visit(visits: readonly Visit[]): Promise<(VisitResult | undefined)[]>
  /** Stores whatever the lease's `pendingUpdate` gives by the time there is a transaction for it. */
  flush(lease: PendingLease): Promise<Flushed>
  /** For an item whose payload is stored apart. Undefined if part of it is missing. */
  loadPayload(task: LeasedTask): Promise<Buffer | undefined>
  /**
   * Commits what `body` writes together with the outcome that it gives. Undefined, without running
   * `body`, if the lease no longer stands.
   */
  completeWith(
    task: LeasedTask,
    body: (open: OpenTransaction) => Promise<Outcome>,
  ): Promise<Outcome | undefined>
}

/** Runs a transactional handler on the transaction that completes its item. */
export type OpenTransaction = (handler: (tx: unknown) => unknown) => Promise<unknown>

/** The consumer that a source is opened for. */
export interface SourceUser {
  readonly holder: string
  readonly settings: ConsumerSettings
  /** Aborts when it takes no more work. */
  readonly stopping: AbortSignal
  /** To be told of the settings that each visit saw. */
  onSettings(settings: NamespaceSettings): void
}

/** Rejects while the source is out of reach, and is then called again. */
export type SourceOpener = (user: SourceUser) => Promise<Source>

export interface Flushed {
  readonly update: LeaseUpdate
  /** The positions that the store still had under the lease. */
  readonly held: ReadonlySet<number>
}
