import type { Item, StoredItem } from './item.js'
import { payloadKeys } from './payload.js'
import type { ZoneKeys } from './zone-keys.js'

// Upper bounds on what an operation adds to a transaction. The store counts a conflict range as two
// keys, so a key that is written counts three times.

/** What the store counts for a mutation or a conflict range, besides its bytes. */
const OVERHEAD = 32
/** A key's section, numbers, uid and delimiters. */
const KEY_FRAME = 40
/** A new record's fields other than its payload. */
const RECORD_FRAME = 32
/** About how many keys the features write for an item that has traits. */
const TRAIT_KEYS = 1

export function bytesToEnqueue(keys: ZoneKeys, { type, id, indexed, record }: Item): number {
  const prefix = keys.space.prefix.length
  const idBytes = Buffer.byteLength(id)
  const place = Buffer.byteLength(type) + KEY_FRAME + (indexed ? idBytes : 0)
  const idKey = prefix + idBytes + 4
  const chunkKeys = payloadKeys(record.payload)
  return (
    write(prefix + place, RECORD_FRAME + record.payload.length + record.trace.length) +
    (indexed ? range(idKey) + write(idKey, place) : 0) +
    chunkKeys * write(prefix + KEY_FRAME, idBytes) +
    (record.traits ? TRAIT_KEYS * (range(idKey + place) + write(idKey + place, idBytes)) : 0)
  )
}

/** The bytes to take an item out of the order and write it elsewhere, with its id entry. */
export function bytesToMove({ key, value, id }: StoredItem): number {
  const newKey = key.length + id.length
  return 3 * range(key.length) + write(newKey, RECORD_FRAME + value.length) + write(newKey, newKey)
}

function write(key: number, value: number): number {
  return key + value + OVERHEAD + range(key)
}

function range(key: number): number {
  return 2 * key + OVERHEAD
}
