import type { FlushResult, PendingLease, SourceConsumer } from '../consumer/shared/source.js'
import { returnsToken } from '../tenant/limits/return-tokens.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../zone/batch-lease.js'
import type { Item } from '../zone/item.js'
import { afterLostLease } from '../zone/outcome.js'
import type { GuardedStore } from './guarded-store.js'
import { type FetchedItem, statusAfter } from './item-record.js'
import type { Pointers } from './pointers.js'
import type { ExternalItem, ExternalReadyQuery, ExternalSurvey } from './store.js'

/** What the objects of one external store share. */
export interface ExternalParts<Client> {
  readonly store: GuardedStore<Client>
  readonly pointers: Pointers
  readonly leasing: Leasing
}

/** What a visit finds, once it has ended the leases that have expired. */
export interface Surveyed {
  /** The job types that a visit may take from. */
  readonly types: readonly ExternalSurvey[]
  /** The earliest expiry of a lease, or Infinity. */
  readonly leasesDueAt: number
  /**
   * Whether the pointer is leased (`PointerLeasing` only). The store then reports the held items as
   * waiting, and each item that ends leaves a wake note.
   */
  readonly isPointerLeased: boolean
  /** Items that are now dead because they lost too many leases. */
  readonly died: readonly Item[]
}

/** How consumers hold a store's items: each by its own lease, or all by a lease on the pointer. */
export interface Leasing {
  /** The strong read of section 6.1. The scope's transaction must have its read version already. */
  survey(scope: TenantScope, user: SourceConsumer): Promise<Surveyed>
  /** The first vested items that nobody holds. */
  ready(scope: TenantScope, query: ExternalReadyQuery): Promise<ExternalItem[]>
  /** Takes the leases, and returns them with only the items that were still free. */
  take(scope: TenantScope, leases: readonly BatchLease[], holder: string): Promise<BatchLease[]>
  /** Undoes a `take`, whether or not it happened, for a visit that is not known to have committed. */
  handBack(tenant: string, leases: readonly BatchLease[]): Promise<void>
  flush(lease: PendingLease, holder: string): Promise<FlushResult>
  /** Call after removing an item, so that the consumer that holds it finds out. */
  forget(tenant: string, id: string): Promise<void>
}

/** The job type of each item that `update` handed back unstarted, of those that the store applied. */
export function unstartedIn(
  { type, items }: BatchLease,
  update: LeaseUpdate,
  applied: ReadonlySet<string>,
): string[] {
  return [...update.outcomes].flatMap(([position, outcome]) =>
    returnsToken(outcome) && applied.has((items[position] as Item).id) ? type : [],
  )
}

/**
 * Requeues the items of expired leases, and returns the items that died instead, of too many lost
 * leases.
 */
export async function reclaim(
  { store, pointers: { runtime } }: Omit<ExternalParts<unknown>, 'leasing'>,
  tenant: string,
  items: readonly FetchedItem[],
  now: number,
): Promise<Item[]> {
  const ended = items.map((item) => ({
    item,
    outcome: afterLostLease(item, item.leaseInfo, now),
  }))
  const applied = await store.update(
    tenant,
    // A renewal since the items were read must win.
    ended.map(({ item: { id, version }, outcome }) => ({
      id,
      version,
      expiredBy: now,
      next: statusAfter(outcome, runtime),
    })),
  )
  return ended.flatMap(({ item, outcome }) =>
    outcome.kind === 'dead' && applied.has(item.id) ? { ...item, record: outcome.record } : [],
  )
}
