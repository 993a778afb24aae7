import { show } from '../../base/show.js'
import { QuickError, type QuickErrorCode } from '../../index.js'

export const EXIT = {
  ok: 0,
  failed: 1,
  badInput: 2,
  noStore: 3,
  problems: 4,
  commitUnknown: 5,
  // As a shell reports them: 128 plus the signal's number.
  SIGINT: 130,
  SIGTERM: 143,
} as const

export type FailureCode =
  | QuickErrorCode
  | 'INVALID_INPUT'
  | 'INVALID_MODULE'
  | 'NOT_CONFIRMED'
  | 'PROBLEMS_FOUND'
  | 'SIGINT'
  | 'SIGTERM'
  | 'FAILED'

const EXIT_BY_CODE: Partial<Record<FailureCode, number>> = {
  INVALID_ARGUMENT: EXIT.badInput,
  INVALID_INPUT: EXIT.badInput,
  INVALID_MODULE: EXIT.badInput,
  NOT_CONFIRMED: EXIT.badInput,
  PAYLOAD_TOO_LARGE: EXIT.badInput,
  STORE_NOT_FOUND: EXIT.noStore,
  STORE_UNAVAILABLE: EXIT.noStore,
  STORE_FAILED: EXIT.noStore,
  UNSUPPORTED_FORMAT: EXIT.noStore,
  PROBLEMS_FOUND: EXIT.problems,
  COMMIT_UNKNOWN: EXIT.commitUnknown,
  SIGINT: EXIT.SIGINT,
  SIGTERM: EXIT.SIGTERM,
}

/** Why a command ends badly. It is printed as one line on standard error. */
export class Failure extends Error {
  readonly code: FailureCode

  constructor(code: FailureCode, message: string) {
    super(message)
    this.code = code
  }

  get exitCode(): number {
    return EXIT_BY_CODE[this.code] ?? EXIT.failed
  }
}

export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error
  return new Failure(error instanceof QuickError ? error.code : 'FAILED', messageOf(error))
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export function noSuchItem(tenant: string, id: string): Failure {
  return new Failure(
    'ITEM_NOT_FOUND',
    `Tenant ${show(tenant)} has no item ${show(id)}. It may have completed, expired or been cancelled`,
  )
}
