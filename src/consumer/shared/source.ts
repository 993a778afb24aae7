import type { TenantTransaction } from '../../api/tenant-transaction.js'
import type { NamespaceSettings } from '../../namespace/settings.js'
import type { Cluster } from '../../tenant/open-cluster.js'
import type { Outcome } from '../../zone/outcome.js'
import type { Flushed, HeldLease } from '../leases/held-lease.js'
import type { ConsumerSettings } from './settings.js'
import type { Task } from './task.js'
import type { Haul, Visit } from './visit.js'

/** A top-level queue, and the zones that its pointers lead to, wherever their items are kept. */
export interface Source {
  /** Has the top-level queue, the tenants' settings and the fleet's heartbeats. */
  readonly cluster: Cluster
  /**
   * Visits pointers in one transaction, and gives what each visit took: undefined where another
   * consumer got there first. If it rejects, the visits are tried again in smaller groups.
   */
  visit(visits: readonly Visit[]): Promise<(Haul | undefined)[]>
  /** Stores whatever the lease's `pendingUpdate` gives by the time there is a transaction for it. */
  flush(lease: HeldLease): Promise<Flushed>
  /** For an item whose payload is stored apart. Undefined if part of it is missing. */
  loadPayload(task: Task): Promise<Buffer | undefined>
  /**
   * Commits what `body` writes together with the outcome that it gives. Undefined, without running
   * `body`, if the lease no longer stands.
   */
  completeWith(
    task: Task,
    body: (open: OpenTransaction) => Promise<Outcome>,
  ): Promise<Outcome | undefined>
}

/** Runs a transactional handler on the transaction that completes its item. */
export type OpenTransaction = (handler: (tx: TenantTransaction) => unknown) => Promise<unknown>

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
