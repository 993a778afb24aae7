import type { Clock } from '../base/clock.js'
import type { Database } from '../store/database.js'
import type { Row } from '../store/store.js'
import type { Item } from '../zone/item.js'
import type { Outcome } from '../zone/outcome.js'
import type { Alarm } from '../zone/zone-keys.js'
import type { ItemOrigin, ItemTagger, JobInfo } from './item-origin.js'
import type { TenantKeys } from './tenant-keys.js'

/**
 * A feature's plan for an enqueue. `write` is called only once no check has refused the enqueue.
 */
export interface AdmissionPlan {
  /** For each new item: the item to insert, or the id of an existing item to report instead. */
  readonly items: readonly (Item | string)[]
  write(): unknown
}

/** A handler's return value, with the item and the job type that it ran for. */
export interface Return {
  readonly item: Item
  readonly value: unknown
  readonly job: JobInfo
  readonly origin: ItemOrigin
  readonly keys: TenantKeys
}

/** What `item()` and `why()` say of an item for a feature. */
export interface Description {
  /** Merged into the `features` field of the item's info. Plain data, in which times are Dates. */
  readonly facts: Readonly<Record<string, unknown>>
  /** If the feature keeps the item from running: a clause, such as "it waits for the signal 'paid'". */
  readonly obstacle?: string
}

/** An item has run, and its handler has asked to go on later. */
export interface Suspension {
  /** Whether the item now waits for an event, so that nothing else may make it ready. */
  readonly awaitsEvent: boolean
}

/**
 * Every call that the core makes to features. `FeatureSet` implements it, and passes each call on
 * to the features. `features/feature.ts` says what each hook does. `Scope` is `TenantScope`, whose
 * file imports this one and so cannot be imported here.
 */
export interface FeatureHooks<Scope> extends ItemTagger {
  admit(scope: Scope, items: readonly Item[]): Promise<AdmissionPlan>
  merge(kept: Item, absorbed: Item): Item
  onRewrite(scope: Scope, before: Item, after: Item): Promise<void>
  revive(scope: Scope, dead: Item): Promise<Item>
  suspension(item: Item): Suspension | undefined

  skip(item: Item, clock: Clock): Outcome | undefined
  contextFor(
    item: Item,
    read: <T>(body: (scope: Scope) => Promise<T>) => Promise<T>,
  ): object | Promise<object>
  wantsResult(item: Item): boolean
  conclude(returned: Return): Outcome | Promise<Outcome>
  /** Gives the features the scope's `changes`, and then any changes that their hooks make. */
  react(scope: Scope): Promise<void>
  onAlarms(scope: Scope, alarms: readonly Alarm[]): Promise<void>

  /** Reads the named counter, by job type. Empty if no feature keeps that counter. */
  readCounter(scope: Scope, name: string): Promise<Map<string, number>>
  inventory(db: Database, keys: TenantKeys): Promise<Record<string, number>>

  describe(scope: Scope, item: Item): Promise<Description[]>
  /** These three give sentences to add to an explanation, or none. */
  explainOutlook(scope: Scope, item: Item): string[]
  explainEnded(scope: Scope, id: string): Promise<string[]>
  explainTenant(scope: Scope, isIdle: boolean): Promise<string[]>

  /** Whether a key in the features' part of a tenant belongs to any of them. */
  owns(scope: Scope, key: Buffer): boolean
  verifyItem(scope: Scope, item: Item): Promise<string[]>
  verifyRow(scope: Scope, row: Row): Promise<string | undefined>
  repair(scope: Scope, rows: readonly Row[]): Promise<void>
}
