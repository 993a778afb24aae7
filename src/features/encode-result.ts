import { encodeJson } from '../base/json.js'

/** A result must fit in one stored value, together with the item's errors. */
export const RESULT_BYTES = 32_768

export function encodeResult(value: unknown): Buffer {
  return encodeJson(value, "The handler's result", RESULT_BYTES)
}
