import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Turn } from '../../top-level/top-level-keys.js'
import type { BatchLease } from '../../zone/batch-lease.js'
import type { Item, StoredItem } from '../../zone/item.js'

/** What the scanner asks of a manager. */
export interface Visit {
  readonly tenant: string
  /** The due turns that the scanner saw. Empty if it saw only a wake note. */
  readonly turns: readonly Turn[]
  /** How many workers to lease items for. Zero, to do only chores or to act on a wake note. */
  readonly items: number
  readonly bytes: number
  /** For the job types that this consumer limits, how many of the items may be of each. */
  readonly quotas: ReadonlyMap<string, number>
}

/** The items that a visit took. */
export interface VisitResult {
  readonly keys: TenantKeys
  readonly weight: number
  /** In the order in which they should start. */
  readonly items: readonly StoredItem[]
  readonly leases: readonly BatchLease[]
  /** Items that the visit made dead, because they had lost too many leases. */
  readonly died: readonly Item[]
  /** The pointer's turns after the visit. */
  readonly turns: readonly Turn[]
}
