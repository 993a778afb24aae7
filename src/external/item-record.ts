import { randomToken } from '../base/random.js'
import { asBuffer, decode, encode, records } from '../base/records.js'
import type { Runtime } from '../base/runtime.js'
import { EMPTY } from '../store/keys.js'
import type { BatchLease } from '../zone/batch-lease.js'
import {
  BLANK_RECORD,
  type Item,
  type ItemRecord,
  type StoredItem,
  toRecord,
} from '../zone/item.js'
import type { Blame, Outcome } from '../zone/outcome.js'
import type { ExternalItem, ExternalStatus } from './store.js'

/** An external item, as a consumer holds it. */
export interface FetchedItem extends StoredItem {
  /** The version that the item had when it was read. */
  readonly version: string
  readonly leaseInfo: LeaseInfo
}

/** What a record says of its item's lease. */
export interface LeaseInfo extends Partial<Blame> {
  readonly holder?: string
  readonly progress?: Uint8Array
}

export function toExternal(item: Item): ExternalItem {
  const { id, type, priority, uid, record } = item
  return { id, type, priority, uid, payload: record.payload, ...waiting(item, uid) }
}

/** A record that cannot be decoded is blank: the item has lost its history, but not its payload. */
export function fromExternal(stored: ExternalItem): FetchedItem {
  const { id, type, priority, vestsAt, uid, version } = stored
  const [key, payload] = [asBuffer(stored.record), asBuffer(stored.payload)]
  const message = decode(records.ExternalRecord, key)
  const history = message?.item
    ? toRecord(message.item as records.Item)
    : { ...BLANK_RECORD, enqueuedAt: vestsAt }
  const place = { id, type, priority, vestsAt, uid, indexed: true }
  // A consumer uses `key` and `value` only to measure the item.
  const bytes = { key, value: payload, damage: undefined }
  return { ...place, ...bytes, record: { ...history, payload }, version, leaseInfo: message ?? {} }
}

export function waiting(
  { vestsAt, record }: Pick<Item, 'vestsAt' | 'record'>,
  version: string,
): ExternalStatus {
  return { state: 'waiting', version, vestsAt, expiresAt: 0, record: toBytes(record) }
}

export function leased(
  { vestsAt, record }: Item,
  { id, expiresAt }: Pick<BatchLease, 'id' | 'expiresAt'>,
  leaseInfo: LeaseInfo,
): ExternalStatus {
  return { state: 'leased', version: id, vestsAt, expiresAt, record: toBytes(record, leaseInfo) }
}

/** Undefined for an item that leaves the store. */
export function statusAfter(
  outcome: Outcome,
  { clock, random }: Runtime,
): ExternalStatus | undefined {
  if (outcome.kind === 'complete') return undefined
  const version = randomToken(random)
  if (outcome.kind === 'requeue') return waiting(outcome, version)
  return { ...waiting({ vestsAt: clock.now(), record: outcome.record }, version), state: 'dead' }
}

function toBytes(record: ItemRecord, leaseInfo?: LeaseInfo): Buffer {
  return encode(records.ExternalRecord, { ...leaseInfo, item: { ...record, payload: EMPTY } })
}
