import { counted } from './wording.js'

export function showPayload(payload: unknown): string {
  if (Buffer.isBuffer(payload)) return `(${counted(payload.length, 'byte')})`
  return JSON.stringify(payload) ?? ''
}

/** Bytes go under a name of their own, so that they cannot be taken for a JSON string. */
export function withBase64<Item extends { readonly payload?: unknown }>(
  item: Item,
): Item & { readonly payloadBase64?: string } {
  if (!Buffer.isBuffer(item.payload)) return item
  return { ...item, payload: undefined, payloadBase64: item.payload.toString('base64') }
}
