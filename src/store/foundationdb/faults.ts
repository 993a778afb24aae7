import { usedAfterCommit } from '../guard.js'
import { StoreError, type StoreFault } from '../store-error.js'

export const USED_DURING_COMMIT = 2017

/** The FoundationDB error codes that mean the same before and during a commit. */
const FAULTS: Readonly<Record<number, StoreFault>> = {
  1007: 'too-old',
  1009: 'unavailable', // future_version
  1020: 'conflict',
  1032: 'unavailable', // too_many_watches
  1037: 'unavailable', // process_behind
  1038: 'unavailable', // database_locked
  1042: 'unavailable', // commit_proxy_memory_limit_exceeded
  1051: 'unavailable', // batch_transaction_throttled
  1078: 'unavailable', // grv_proxy_memory_limit_exceeded
  1213: 'unavailable', // tag_throttled
  1223: 'unavailable', // proxy_tag_throttled
  2004: 'illegal-key',
  2005: 'inverted-range',
  2101: 'transaction-too-large',
  2102: 'key-too-large',
  2103: 'value-too-large',
}

/**
 * With these codes the client stopped waiting, so a commit that it had sent may still be applied.
 */
const UNANSWERED: ReadonlySet<number> = new Set([
  1004, // timed_out
  1021, // commit_unknown_result
  1025, // transaction_cancelled
  1026, // connection_failed
  1031, // transaction_timed_out
  1039, // cluster_version_changed
  1100, // broken_promise
  1101, // operation_cancelled
  USED_DURING_COMMIT,
])

/**
 * Recognises an `FDBError` by class name, which works for any copy of the package and loads none.
 */
export function codeOf(error: unknown): number | undefined {
  if (!(error instanceof Error) || error.constructor.name !== 'FDBError') return undefined
  return (error as Error & { code: number }).code
}

export type Stage = 'before-commit' | 'commit'

/** Undefined if the error is neither FoundationDB's nor the store's. */
export function recognise(error: unknown, stage: Stage): StoreError | undefined {
  if (error instanceof StoreError) return error
  const code = codeOf(error)
  if (code === undefined) return undefined
  if (code === USED_DURING_COMMIT && stage !== 'commit') return usedAfterCommit({ cause: error })
  const unanswered = stage === 'commit' ? 'unknown-result' : 'unavailable'
  const fault = UNANSWERED.has(code) ? unanswered : (FAULTS[code] ?? 'failed')
  const message = `FoundationDB: ${(error as Error).message} (error ${code})`
  return new StoreError(fault, message, { cause: error })
}

/** Like `recognise`, but also wraps the binding's plain errors, such as for a closed database. */
export function toStoreError(error: unknown, stage: Stage): StoreError {
  const message = `FoundationDB: ${error instanceof Error ? error.message : error}`
  return recognise(error, stage) ?? new StoreError('failed', message, { cause: error })
}
