import { decode, encode, records } from '../base/records.js'
import { EMPTY } from '../store/keys.js'
import { readAll } from '../store/paging.js'
import type { Item, ItemRecord } from './item.js'
import type { Zone } from './zone.js'

/** A larger payload gets keys of its own, so that leases and retries do not rewrite it. */
const INLINE_BYTES = 8_192
const CHUNK_BYTES = 65_536

/** Stores a large payload in chunks, and returns the record to store for the item. */
export function storePayload(zone: Zone, item: Item): ItemRecord {
  return item.record.payload.length <= INLINE_BYTES ? item.record : putChunks(zone, item)
}

/**
 * Stores a payload of any size in chunks, replacing any earlier chunks. A record that is already
 * chunked need not be rewritten.
 */
export function writeChunks(zone: Zone, item: Item): ItemRecord {
  clearChunks(zone, item.uid)
  return putChunks(zone, item)
}

/** How many keys `storePayload` writes. */
export function payloadKeys({ length }: Buffer): number {
  return length <= INLINE_BYTES ? 0 : 1 + Math.ceil(length / CHUNK_BYTES)
}

/** Undefined if chunks are missing. A snapshot read, since chunks do not change under a lease. */
export async function loadPayload(
  { tx, keys }: Zone,
  { uid, record }: Item,
): Promise<Buffer | undefined> {
  if (record.chunkedBytes === 0) return record.payload
  const [first, ...chunks] = await readAll(tx, keys.payload(uid), { snapshot: true })
  const payload = Buffer.concat(chunks.map(([, chunk]) => chunk))
  const header = first?.[0].equals(keys.chunkOwner(uid)) ? parseChunkOwner(first[1]) : undefined
  return payload.length === header?.bytes ? payload : undefined
}

export function parseChunkOwner(
  value: Buffer,
): { readonly id: string; readonly bytes: number } | undefined {
  return decode(records.ChunkOwner, value)
}

export function clearChunks({ tx, keys }: Zone, uid: string): void {
  tx.clearRange(keys.payload(uid))
}

function putChunks({ tx, keys }: Zone, { id, uid, record }: Item): ItemRecord {
  const { payload } = record
  tx.set(keys.chunkOwner(uid), encode(records.ChunkOwner, { id, bytes: payload.length }))
  for (let index = 0; index * CHUNK_BYTES < payload.length; index++) {
    tx.set(keys.chunk(uid, index), payload.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES))
  }
  return { ...record, payload: EMPTY, chunkedBytes: Math.max(1, payload.length) }
}
