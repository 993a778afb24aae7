/** 32-bit FNV-1a. It chooses a tenant's shard, and so is part of the storage format. */
export function hash(bytes: Uint8Array): number {
  let state = 0x811c9dc5
  for (const byte of bytes) state = Math.imul(state ^ byte, 0x01000193)
  return state >>> 0
}
