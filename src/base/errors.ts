export type QuickErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_PAYLOAD'
  | 'PAYLOAD_TOO_LARGE'
  | 'BACKLOG_FULL'
  | 'ITEM_NOT_FOUND'
  | 'ITEM_LEASED'
  | 'SCHEDULE_NOT_FOUND'
  | 'LEASE_LOST'
  | 'NOT_AWAITED'
  | 'TRANSACTION_TOO_LARGE'
  | 'TRANSACTION_TOO_SLOW'
  | 'TRANSACTION_CONFLICT'
  | 'COMMIT_UNKNOWN'
  | 'STORE_UNAVAILABLE'
  | 'STORE_NOT_FOUND'
  | 'STORE_FAILED'
  | 'UNSUPPORTED_FORMAT'
  | 'CORRUPT_RECORD'
  | 'WRONG_CLUSTER'
  | 'TENANT_MOVING'
  | 'TIMED_OUT'
  | 'HANDLER_TIMEOUT'
  | 'HANDLER_CRASHED'
  | 'CONSUMER_STOPPED'
  | 'CLOSED'

/** Every error that the library raises of its own. Match on `code`; messages may improve. */
export class QuickError extends Error {
  override readonly name: string = 'QuickError'
  readonly code: QuickErrorCode

  constructor(code: QuickErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }
}

export function hasCode(error: unknown, ...codes: QuickErrorCode[]): error is QuickError {
  return error instanceof QuickError && codes.includes(error.code)
}

/** Whether the store itself is out of reach, so that any other transaction would fail too. */
export function isOutage(error: unknown): error is QuickError {
  return hasCode(error, 'STORE_UNAVAILABLE', 'COMMIT_UNKNOWN', 'CLOSED')
}
