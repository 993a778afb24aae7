import type { Check } from '../base/checks.js'
import { least } from '../base/collections.js'
import type { Row } from '../store/store.js'
import { announce } from '../tenant/enqueue/enqueue.js'
import type { EncodedPayload } from '../tenant/enqueue/new-item.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { ItemOrigin } from '../tenant/tenant-route.js'
import type { TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import { CHORES } from '../top-level/pointer.js'
import { type Alarm, putAlarm } from '../zone/alarm.js'
import type { Item, Traits } from '../zone/item.js'
import type { Outcome } from '../zone/outcome.js'
import type { ItemChange } from '../zone/zone.js'

/** A feature's number is part of the storage format: its keys and its alarms carry it. */
export const FEATURE = {
  unique: 0,
  ordered: 1,
  expiry: 2,
  signals: 3,
  results: 4,
  flows: 5,
  schedules: 6,
} as const

/** A job type whose payload is `Input`, as a feature's public types name one. */
export interface TypedJob<Input> {
  readonly name: string
  readonly '~types'?: { readonly accepts: (input: Input) => void }
}

/** What a feature may know of a job type. */
export interface JobFacts {
  readonly name: string
  readonly keep: number | undefined
  encode(payload: unknown, name: string): EncodedPayload
  /** The payload as it was enqueued, without the schema. */
  parse(encoded: EncodedPayload): unknown
  /** Rejects if the job type's schema refuses the payload. */
  validate(encoded: EncodedPayload, name: string): Promise<void>
}

/** What a feature means to do about an enqueue. Nothing is written until no step has refused. */
export interface AdmissionPlan {
  /** For each item: what to insert in its place, or the id of an item that stands for it. */
  readonly items: readonly (Item | string)[]
  write(): unknown
}

/** A handler has returned. */
export interface Return {
  readonly item: Item
  readonly value: unknown
  readonly job: JobFacts
  readonly origin: ItemOrigin
  readonly keys: TenantKeys
}

/** What `item()` and `why()` say of an item for a feature. */
export interface Description {
  /** Joins the item's `features`. Plain data, in which times are Dates. */
  readonly facts: Readonly<Record<string, unknown>>
  /** If the feature keeps the item from running: a clause, such as "it waits for the signal 'paid'". */
  readonly obstacle?: string
}

/**
 * Something built on the queue's transactions. The hooks that take items are given only those that
 * have traits, of any feature's. Those that take a scope run one at a time, in its transaction.
 */
export interface Feature {
  readonly id: number
  /** The options that it adds to `enqueue`. */
  readonly options?: Readonly<Record<string, Check<unknown>>>
  /** Gives a new item its trait. `options` are all of the enqueue's, checked. */
  tag?(item: Item, options: Readonly<Record<string, unknown>>, job: JobFacts): Item
  /** Reads what it must before new items are inserted. */
  admit?(scope: TenantScope, items: readonly Item[]): Promise<AdmissionPlan>
  /** Before a dead item is put back in the order. */
  revive?(scope: TenantScope, item: Item): Promise<Item>
  /** Ends a leased item without running it. */
  skip?(item: Item, now: number): Outcome | undefined
  /** Fields for the handler's context. `read` runs a transaction on the item's tenant. */
  contextFor?(
    item: Item,
    read: <T>(body: TenantBody<T>) => Promise<T>,
  ): object | undefined | Promise<object | undefined>
  /** Changes what becomes of an item whose handler has returned. If it throws, the attempt fails. */
  conclude?(outcome: Outcome, returned: Return): Outcome | Promise<Outcome>
  onChanges?(scope: TenantScope, changes: readonly ItemChange[]): Promise<void>
  /** Its alarms that have rung, which are already removed. Runs in a visit of any consumer. */
  onAlarms?(scope: TenantScope, alarms: readonly Alarm[]): Promise<void>
  describe?(scope: TenantScope, item: Item): Promise<Description | undefined>
  /** Checks that an item has the keys that its trait calls for. */
  auditItem?(scope: TenantScope, item: Item): Promise<string | undefined>
  /** Checks one of its own keys against the rest of the tenant. */
  auditRow?(scope: TenantScope, row: Row): Promise<string | undefined>
  /** Mends a key that `auditRow` found fault with, such as one whose item was lost to damage. */
  repairRow?(scope: TenantScope, row: Row): Promise<void>
}

/** For audits: a consumer whose clock is ahead may have acted on a time that is not yet due here. */
export const CLOCK_MARGIN = 60_000

/** What a handler returns to ask for something other than completion. Plain data, so it can cross processes. */
export interface Directive {
  readonly '~quick': string
}

export function isDirective(value: unknown): value is Directive {
  return typeof value === 'object' && value !== null && '~quick' in value
}

export function withTraits<T extends Item>(item: T, traits: Traits): T {
  return { ...item, record: { ...item.record, traits: { ...item.record.traits, ...traits } } }
}

/** For an item that a feature must find by its id. */
export function findable(item: Item): Item {
  return { ...item, indexed: true }
}

/** Sets an alarm, and makes sure that a consumer comes for it. */
export async function setAlarms(scope: TenantScope, alarms: readonly Alarm[]): Promise<void> {
  if (alarms.length === 0) return
  await Promise.all(alarms.map((alarm) => putAlarm(scope.jobs, alarm)))
  await announce(scope, [{ type: CHORES, vestsAt: least(alarms, ({ at }) => at) }])
}
