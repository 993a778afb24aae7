// A feature keeps a trait in the items that use it, and keys of its own under the tenant's prefix.
// The core calls its hooks only for items that have traits, so a plain item costs it nothing.
//
// Each feature is a folder of the same shape:
//   feature.ts  how it works, and its hooks
//   keys.ts     its number, its keys and its trait
//   verify.ts   its checks for `verify`
//   why.ts      its words for `why` and `item`
//   public.ts   what the package exports of it, if anything
// `client/features.ts` lists them. No feature imports another: they meet only through these hooks.

import type { Check } from '../base/checks.js'
import type { Database } from '../store/database.js'
import type { Row } from '../store/store.js'
import type { AdmissionPlan, Description, Return, Suspension } from '../tenant/feature-hooks.js'
import type { FeatureOptions, JobFacts } from '../tenant/item-origin.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster, TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import type { Item } from '../zone/item.js'
import type { Outcome } from '../zone/outcome.js'
import type { ItemChange } from '../zone/zone.js'
import type { Alarm } from '../zone/zone-keys.js'

/**
 * The hooks that take items are given those with a trait of any feature's. The hooks that take a
 * scope run one at a time, in its transaction.
 */
export interface Feature {
  readonly name: string
  /** Part of the storage format: its keys and its alarms carry it. */
  readonly id: number

  /** The options that it adds to `enqueue`. */
  readonly options?: Readonly<Record<string, Check<unknown>>>
  /** Gives a new item its trait. `options` are all of the enqueue's, checked. */
  tag?(item: Item, options: FeatureOptions, job: JobFacts): Item
  /** Reads what it must before new items are inserted. */
  admit?(scope: TenantScope, items: readonly Item[]): Promise<AdmissionPlan>
  /** Another feature lets one item stand for two. Returns `kept` itself if its trait stays the same. */
  merge?(kept: Item, absorbed: Item): Item
  /** Another feature has replaced a waiting item with what `merge` made of it. */
  onRewrite?(scope: TenantScope, before: Item, after: Item): Promise<void>
  /** Before a dead item is put back in the order. */
  revive?(scope: TenantScope, item: Item): Promise<Item>
  /** Says whether it has suspended the item in the middle of its work. */
  suspension?(item: Item): Suspension | undefined

  /** Ends a leased item without running it. */
  skip?(item: Item, now: number, features: Cluster['features']): Outcome | undefined
  /** Fields for the handler's context. `read` runs a transaction on the item's tenant. */
  contextFor?(
    item: Item,
    read: <T>(body: TenantBody<T>) => Promise<T>,
  ): object | undefined | Promise<object | undefined>
  /** Whether it may use what the item's handler returns, so that a child process must send it. */
  wantsResult?(item: Item): boolean
  /** Changes what becomes of an item whose handler has returned. If it throws, the attempt fails. */
  conclude?(outcome: Outcome, returned: Return): Outcome | Promise<Outcome>
  /** In the transaction that ends or requeues the items. */
  onChanges?(scope: TenantScope, changes: readonly ItemChange[]): Promise<void>
  /** Its alarms that are due, which are already removed. Runs in a visit of any consumer. */
  onAlarms?(scope: TenantScope, alarms: readonly Alarm[]): Promise<void>

  /** By the name of a field of `stats()`: reads that figure for each job type. */
  readonly counters?: Readonly<Record<string, (scope: TenantScope) => Promise<Map<string, number>>>>
  /** Counts the things other than items that it keeps for a tenant, by their plural name. */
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
  /** A sentence about what a delayed or blocked item has coming. */
  outlook?(scope: TenantScope, item: Item): string | undefined
  /** A sentence about how an item that is no longer queued ended. */
  ended?(scope: TenantScope, id: string): Promise<string | undefined>
  /** A sentence about the whole tenant. An idle one has no waiting or leased item. */
  tenant?(scope: TenantScope, isIdle: boolean): Promise<string | undefined>
}
