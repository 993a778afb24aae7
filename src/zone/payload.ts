import { EMPTY } from '../store/keys.js'
import { readAll } from '../store/paging.js'
import type { Item, ItemRecord } from './item.js'
import type { Zone } from './zone.js'

/** A larger payload gets keys of its own, so that leases and retries do not rewrite it. */
const INLINE_BYTES = 8_192
const CHUNK_BYTES = 65_536

/** Stores a large payload apart, and returns the record to store for the item. */
export function storePayload({ tx, keys }: Zone, { id, uid, record }: Item): ItemRecord {
  const { payload } = record
  if (payload.length <= INLINE_BYTES) return record
  tx.set(keys.chunkOwner(uid), Buffer.from(id))
  for (let index = 0; index * CHUNK_BYTES < payload.length; index++) {
    tx.set(keys.chunk(uid, index), payload.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES))
  }
  return { ...record, payload: EMPTY, chunkedBytes: payload.length }
}

/** How many keys `storePayload` writes. */
export function payloadKeys({ length }: Buffer): number {
  return length <= INLINE_BYTES ? 0 : 1 + Math.ceil(length / CHUNK_BYTES)
}

/** Undefined if chunks are missing. A snapshot read, since chunks never change. */
export async function loadPayload(
  { tx, keys }: Zone,
  { uid, record }: Item,
): Promise<Buffer | undefined> {
  if (record.chunkedBytes === 0) return record.payload
  const rows = await readAll(tx, keys.chunks(uid), { snapshot: true })
  const payload = Buffer.concat(rows.map(([, chunk]) => chunk))
  return payload.length === record.chunkedBytes ? payload : undefined
}

export function clearChunks({ tx, keys }: Zone, uid: string): void {
  tx.clearRange({ begin: keys.chunkOwner(uid), end: keys.chunks(uid).end })
}
