import { hash } from '../base/hash.js'
import { LIMITS } from '../base/limits.js'
import { asBuffer, decode, encode, records } from '../base/records.js'
import { EMPTY } from '../store/keys.js'
import type { Row } from '../store/store.js'
import type { Place, ZoneKeys } from './zone-keys.js'

/** The vesting time of an item that waits for something other than the clock. */
export const BLOCKED = LIMITS.time + 1

export interface Failure {
  readonly at: number
  readonly attempt: number
  readonly name: string
  readonly message: string
  readonly stack: string
}

/** What features keep in an item. The zone only carries it. */
export type Traits = Readonly<records.Traits.$Properties>

/** The `Item` message of `proto/records.proto`, with every field present. */
export interface ItemRecord {
  readonly enqueuedAt: number
  readonly encoding: records.Encoding
  readonly payload: Buffer
  readonly chunkedBytes: number
  readonly errorCount: number
  readonly failures: Failure[]
  readonly lostLeases: number
  readonly rememberUntil: number
  readonly leaseId: string
  readonly revivedAt: number
  readonly trace: string
  /** What features keep in the item: `Traits` in `proto/features.proto`. */
  readonly traits: Traits | undefined
}

export interface Item extends Place {
  readonly record: ItemRecord
}

/** An item as it was read from the store. */
export interface StoredItem extends Item {
  readonly key: Buffer
  readonly value: Buffer
  /** What could not be decoded. The record then holds the stored bytes as its payload. */
  readonly damage: 'key' | 'value' | undefined
}

export const BLANK_RECORD: ItemRecord = {
  enqueuedAt: 0,
  encoding: records.Encoding.JSON,
  payload: EMPTY,
  chunkedBytes: 0,
  errorCount: 0,
  failures: [],
  lostLeases: 0,
  rememberUntil: 0,
  leaseId: '',
  revivedAt: 0,
  trace: '',
  traits: undefined,
}

const KEPT_FAILURES = 10

export function encodeRecord(record: ItemRecord): Buffer {
  return encode(records.Item, record)
}

export function toRecord(message: records.Item): ItemRecord {
  return {
    enqueuedAt: message.enqueuedAt ?? 0,
    encoding: message.encoding,
    payload: asBuffer(message.payload),
    chunkedBytes: message.chunkedBytes,
    errorCount: message.errorCount,
    failures: message.failures as Failure[],
    lostLeases: message.lostLeases,
    rememberUntil: message.rememberUntil,
    leaseId: message.leaseId,
    revivedAt: message.revivedAt,
    trace: message.trace,
    traits: message.traits ?? undefined,
  }
}

/** Keeps bytes that could not be decoded, for whoever inspects the dead item. */
export function rawRecord(bytes: Buffer): ItemRecord {
  return { ...BLANK_RECORD, encoding: records.Encoding.BYTES, payload: bytes }
}

/** Never throws: what cannot be decoded is marked as damaged. */
export function readItem(keys: ZoneKeys, [key, value]: Row): StoredItem {
  const place = keys.parseItem(key)
  const message = decode(records.Item, value)
  // Many byte strings are valid protobuf with no known field, but every item has `enqueuedAt`.
  const isDecoded = message !== undefined && Object.hasOwn(message, 'enqueuedAt')
  const { type, priority, vestsAt, uid, id, indexed } =
    place ?? placeholderPlace(keys.typeIn(key), key)
  const record = isDecoded ? toRecord(message) : rawRecord(value)
  const damage = place === undefined ? 'key' : isDecoded ? undefined : 'value'
  return { type, priority, vestsAt, uid, id, indexed, record, key, value, damage }
}

/** A made-up place and id, for stored bytes too damaged to say which item they were. */
export function placeholderPlace(type: string | undefined, key: Buffer): Place {
  const id = `damaged_${hash(key).toString(36)}`
  return { type: type ?? '', priority: 0, vestsAt: 0, uid: id, id, indexed: false }
}

export function withFailure(record: ItemRecord, failure: Failure): ItemRecord {
  return {
    ...record,
    errorCount: record.errorCount + 1,
    failures: [...record.failures, failure].slice(-KEPT_FAILURES),
  }
}

/** Goes by `failures`, since `errorCount` is reset when a dead item is retried. */
export function hasFailed({ record }: Item): boolean {
  return record.failures.length > 0
}

/** The memory that an item takes once its payload is loaded, roughly. */
export function itemBytes(item: StoredItem): number {
  return item.key.length + item.value.length + item.record.chunkedBytes
}
