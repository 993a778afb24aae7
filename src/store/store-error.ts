import { QuickError, type QuickErrorCode } from '../base/errors.js'

const CODES = {
  conflict: 'TRANSACTION_CONFLICT',
  'too-old': 'TRANSACTION_TOO_SLOW',
  /** Nothing was committed, and another attempt may succeed. */
  unavailable: 'STORE_UNAVAILABLE',
  /** The commit may have been applied, or may still be. */
  'unknown-result': 'COMMIT_UNKNOWN',
  'key-too-large': 'INVALID_ARGUMENT',
  'value-too-large': 'INVALID_ARGUMENT',
  'illegal-key': 'INVALID_ARGUMENT',
  'inverted-range': 'INVALID_ARGUMENT',
  'transaction-too-large': 'TRANSACTION_TOO_LARGE',
  'used-after-commit': 'NOT_AWAITED',
  closed: 'CLOSED',
  /** Anything else that a retry will not mend, such as a full disk. */
  failed: 'STORE_FAILED',
} as const satisfies Record<string, QuickErrorCode>

export type StoreFault = keyof typeof CODES

export class StoreError extends QuickError {
  readonly fault: StoreFault

  constructor(fault: StoreFault, message: string, options?: ErrorOptions) {
    super(CODES[fault], message, options)
    this.fault = fault
  }
}
