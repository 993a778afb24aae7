// A feature keeps a trait in the items that use it, and keys of its own under the tenant's prefix.
// An item without traits costs it no reads or writes.
//
// Each feature is a folder of the same shape:
//   feature.ts  how it works, and its hooks
//   keys.ts     its number and its keys
//   verify.ts   its checks for `verify`
//   why.ts      its words for `why` and `item`
//   public.ts   what the package exports of it, if anything
// No feature imports another: they meet only through these hooks.
//
// Besides its folder, a new feature needs a field of `Traits` in `proto/features.proto`, a place in
// the list in `client/features.ts`, the types of its options and methods in `api/`, and a line in
// `index.ts` if it has a `public.ts`.

import type { Check } from '../base/checks.js'
import type { Database } from '../store/database.js'
import type { Row } from '../store/store.js'
import type { AdmissionPlan, Description, Return, Suspension } from '../tenant/feature-hooks.js'
import type { FeatureOptions, JobInfo } from '../tenant/item-origin.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster, TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import type { Item } from '../zone/item.js'
import type { Outcome } from '../zone/outcome.js'
import type { ItemChange } from '../zone/zone.js'
import type { Alarm } from '../zone/zone-keys.js'

/**
 * A hook that takes items is given every item with a trait, even another feature's. The hooks that
 * take a scope run one at a time, in the scope's transaction.
 */
export interface Feature {
  readonly name: string
  /** Part of the storage format: the feature's keys and alarms carry this number. */
  readonly id: number

  /** The options that the feature adds to `enqueue`. */
  readonly options?: Readonly<Record<string, Check<unknown>>>
  /** Gives a new item its trait. `options` has all of the enqueue's options, already checked. */
  tag?(item: Item, options: FeatureOptions, job: JobInfo): Item
  /** Reads before new items are inserted, and returns a plan of what to insert and write. */
  admit?(scope: TenantScope, items: readonly Item[]): Promise<AdmissionPlan>
  /**
   * Called when another feature merges `absorbed` into `kept`. Return `kept` itself if this
   * feature's trait does not change.
   */
  merge?(kept: Item, absorbed: Item): Item
  /** Called when another feature has replaced a waiting item with the result of `merge`. */
  onRewrite?(scope: TenantScope, before: Item, after: Item): Promise<void>
  /** Called before a dead item is retried. Returns the item to requeue. */
  revive?(scope: TenantScope, item: Item): Promise<Item>
  /** Undefined unless the feature has suspended the item between two runs of its handler. */
  suspension?(item: Item): Suspension | undefined

  /** Ends a leased item without running it. */
  skip?(item: Item, now: number, features: Cluster['features']): Outcome | undefined
  /** Fields for the handler's context. `read` runs a transaction on the item's tenant. */
  contextFor?(
    item: Item,
    read: <T>(body: TenantBody<T>) => Promise<T>,
  ): object | undefined | Promise<object | undefined>
  /**
   * Whether the feature may use the handler's return value, which a child process must then send
   * back.
   */
  wantsResult?(item: Item): boolean
  /** Changes what becomes of an item whose handler has returned. If it throws, the attempt fails. */
  conclude?(outcome: Outcome, returned: Return): Outcome | Promise<Outcome>
  /** Called in the transaction that ends or requeues the items. */
  onChanges?(scope: TenantScope, changes: readonly ItemChange[]): Promise<void>
  /**
   * Called in a visit of any consumer, with the feature's due alarms, which are already removed.
   */
  onAlarms?(scope: TenantScope, alarms: readonly Alarm[]): Promise<void>

  /** By the name of a field of `stats()`: reads that figure for each job type. */
  readonly counters?: Readonly<Record<string, (scope: TenantScope) => Promise<Map<string, number>>>>
  /**
   * Counts what the feature keeps for a tenant besides items, by plural name, such as `schedules`.
   */
  inventory?(db: Database, keys: TenantKeys): Promise<Record<string, number>>

  readonly verify?: FeatureChecks
  readonly why?: FeatureExplanations
}

/** A check gives a sentence about what is wrong, or undefined. */
export interface FeatureChecks {
  /** Checks that an item has the keys that its trait calls for. */
  item?(scope: TenantScope, item: Item): Promise<string | undefined>
  /** Checks one of the feature's own keys against the rest of the tenant. */
  row?(scope: TenantScope, row: Row): Promise<string | undefined>
  /** Mends a key that `row` found fault with, such as one whose item was lost to damage. */
  repair?(scope: TenantScope, row: Row): Promise<void>
}

export interface FeatureExplanations {
  describe?(scope: TenantScope, item: Item): Promise<Description | undefined>
  /** A sentence about what will happen to a delayed or blocked item. */
  outlook?(scope: TenantScope, item: Item): string | undefined
  /** A sentence about how an item that is no longer queued ended. */
  ended?(scope: TenantScope, id: string): Promise<string | undefined>
  /** A sentence about the whole tenant. An idle one has no waiting or leased item. */
  tenant?(scope: TenantScope, isIdle: boolean): Promise<string | undefined>
}
