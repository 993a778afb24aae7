import { encodeJson } from '../base/json.js'

/** A result is one value in the store, beside the item's errors. */
export const RESULT_BYTES = 32_768

export function encodeResult(value: unknown): Buffer {
  return encodeJson(value, "The handler's result", RESULT_BYTES)
}
