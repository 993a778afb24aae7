import { expect } from 'vitest'
import type { QuickErrorCode } from '../../src/base/errors.js'

/** Matches a `QuickError` that has this code, and whose message has this text. */
export function refusal(code: QuickErrorCode, text: string | RegExp = '') {
  const message =
    typeof text === 'string' ? expect.stringContaining(text) : expect.stringMatching(text)
  return expect.objectContaining({ name: 'QuickError', code, message })
}

export const invalid = (text: string | RegExp) => refusal('INVALID_ARGUMENT', text)
