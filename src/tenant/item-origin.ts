import type { Check } from '../base/checks.js'
import type { records } from '../base/records.js'
import type { Runtime } from '../base/runtime.js'
import type { Item } from '../zone/item.js'
import type { UidSource } from '../zone/item-id.js'

export interface EncodedPayload {
  readonly encoding: records.Encoding
  readonly payload: Buffer
}

/** Checked options, of an enqueue or of a job type, that only features understand. */
export type FeatureOptions = Readonly<Record<string, unknown>>

/** What a feature may know of a job type. */
export interface JobInfo {
  readonly name: string
  /** Undefined if the job type sets none. */
  readonly featureOptions: FeatureOptions | undefined
  encode(payload: unknown, name: string): EncodedPayload
  /** The payload as it was enqueued, without the schema. */
  parse(encoded: EncodedPayload): unknown
  /** Rejects if the job type's schema refuses the payload. */
  validate(encoded: EncodedPayload, name: string): Promise<void>
}

/** The features' part in making a new item, which needs no transaction. */
export interface ItemTagger {
  /** The options that features add to `enqueue`. */
  readonly options: Readonly<Record<string, Check<unknown>>>
  /** Gives the item the traits that the options and its job type call for. */
  tag(item: Item, options: FeatureOptions, job: JobInfo): Item
}

/** The services needed to give a new item its id, its times and its traits. */
export interface ItemOrigin {
  readonly runtime: Runtime
  readonly uids: UidSource
  readonly features: ItemTagger
}
