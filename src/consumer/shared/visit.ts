import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Usage } from '../../top-level/pointer.js'
import type { Turn } from '../../top-level/turn.js'
import type { BatchLease } from '../../zone/batch-lease.js'
import type { Item, StoredItem } from '../../zone/item.js'

/** What the scanner asks of a manager. */
export interface Visit {
  readonly tenant: string
  /** The due turns that the scanner saw. Empty if it saw only a wake note. */
  readonly turns: readonly Turn[]
  /**
   * How many workers to lease items for: as many items as each will start within the horizon. Zero,
   * to do only chores, act on a wake note or report worker time.
   */
  readonly workers: number
  /** A tenant that turns out to be further ahead of the virtual time gets none of `workers`. */
  readonly maxLead: number
  /** How many workers of the room for newcomers to lease items for, if the tenant turns out to be quiet. */
  readonly roomWorkers: number
  /** About how many items that comes to. */
  readonly expectedItems: number
  readonly bytes: number
  /** The most handler calls of each type that this consumer limits. None, for one that is left out. */
  readonly quotas: ReadonlyMap<string, number>
  /** Whether it may lease items of the types that this consumer does not limit. */
  readonly takesUnlimited: boolean
  /** By type, the worker time that the tenant has used here beyond what it was charged. May be negative. */
  readonly unreported: ReadonlyMap<string, number>
  /** By type, how long this consumer has found the tenant's items to take. */
  readonly itemTimes: ReadonlyMap<string, number>
  readonly terms: VisitTerms
}

/** What the visits to one source share: the state of the scheduler that planned them. */
export interface VisitTerms {
  /** The present virtual time of a type. Undefined if this consumer has no handler for it. */
  virtualTimeOf(type: string): number | undefined
  isLimited(type: string): boolean
  /** Whether this consumer's limit on the type, rather than its workers, is what holds the type back. */
  isScarce(type: string): boolean
  /** How long an item of the type takes, over all tenants. Zero if that is not known. */
  itemTimeOf(type: string): number
  /** What is charged ahead for an item that takes this long. */
  chargeFor(itemTime: number): number
  callsPerWorker(itemTime: number, weight: number): number
  /** How far a tenant may lag behind the virtual time, and still catch up. */
  readonly maxLag: number
  /** The least lead with which a tenant that was idle joins the backlog. */
  readonly entryLead: number
  /** A tenant with no more ready items than this is quiet. It may have more, if they are very quick. */
  readonly few: number
}

export interface TypeCharge {
  /** Before the visit. */
  readonly tag: number
  /** The time expected of an item. Zero if that is not known. */
  readonly itemTime: number
  /** For each handler call. */
  readonly charged: number
}

/** What a visit has charged a tenant. */
export interface Charge {
  readonly weight: number
  /** For each type that was leased. */
  readonly types: ReadonlyMap<string, TypeCharge>
  readonly usage: Usage | undefined
  /** Whether the tenant had been idle. */
  readonly isNewcomer: boolean
  /** Whether the tenant may use the room for newcomers. */
  readonly isQuiet: boolean
  /** Whether items wait for those that were leased to end: behind a cap, a key or a parent. */
  readonly hasSuccessors: boolean
  /** When a rate lets the next of its ready items start. Infinity if none holds them back. */
  readonly reopensAt: number
}

/** The items that a visit took. */
export interface VisitResult {
  readonly keys: TenantKeys
  readonly charge: Charge
  /** In the order in which they should start. */
  readonly items: readonly StoredItem[]
  readonly leases: readonly BatchLease[]
  /** Items that the visit made dead, because they had lost too many leases. */
  readonly died: readonly Item[]
  /** The pointer's turns after the visit. */
  readonly turns: readonly Turn[]
}
