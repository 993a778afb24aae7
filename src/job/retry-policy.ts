import { type Backoff, backoffDelay } from '../base/backoff.js'
import {
  boolean,
  type Check,
  callable,
  integer,
  invalid,
  number,
  options,
  or,
} from '../base/checks.js'
import { type Duration, duration } from '../base/duration.js'
import type { Random } from '../base/random.js'
import { isPermanentError } from './permanent-error.js'

export interface BackoffOptions {
  /** The wait after the first failure. The default is one second. */
  readonly initial?: Duration
  /** The longest wait. The default is one hour. */
  readonly max?: Duration
  /** The default is 2. */
  readonly factor?: number
  /**
   * The largest fraction of a wait that is taken off at random, from 0 to 1. The default is 0.25.
   */
  readonly jitter?: number
}

export interface RetryOptions {
  /**
   * Runs of the handler, the first included. The default is 10, or `Infinity` if `maxAge` is set.
   */
  readonly maxAttempts?: number
  /** A failure is final once this long has passed since the item was enqueued. */
  readonly maxAge?: Duration
  /** How many times a worker retries at once, before it requeues the item. The default is 0. */
  readonly inline?: number
  readonly backoff?: BackoffOptions
  /** Returns true for further errors that, like a `PermanentError`, are never retried. */
  readonly isPermanent?: (error: unknown) => boolean
  /** Deletes an item after its final failure, instead of keeping it as dead. */
  readonly discard?: boolean
}

export interface RetryPolicy {
  readonly maxAttempts: number
  readonly maxAge: number
  readonly inline: number
  readonly backoff: Backoff
  readonly isPermanent: (error: unknown) => boolean
  readonly discard: boolean
}

const retryOptions = options({
  maxAttempts: or(Number.POSITIVE_INFINITY, integer(1, 1e9)),
  maxAge: duration(1),
  inline: integer(0, 100),
  backoff: options({
    initial: duration(),
    max: duration(),
    factor: number(1, 100),
    jitter: number(0, 1),
  }),
  isPermanent: callable<RetryPolicy['isPermanent']>(),
  discard: boolean,
})

export const retryPolicy: Check<RetryPolicy> = (value, name) => {
  const { backoff: given = {}, ...retry } = retryOptions(value, name)
  const initial = given.initial ?? Math.min(1_000, given.max ?? 1_000)
  const backoff = { max: Math.max(initial, 3_600_000), factor: 2, jitter: 0.25, ...given, initial }
  if (backoff.max < initial)
    throw invalid(`${name}.backoff.max`, `at least initial, ${initial}ms`, backoff.max)
  return {
    maxAttempts: retry.maxAge === undefined ? 10 : Number.POSITIVE_INFINITY,
    maxAge: Number.POSITIVE_INFINITY,
    inline: 0,
    isPermanent: () => false,
    discard: false,
    ...retry,
    backoff,
  }
}

export interface FailedAttempt {
  readonly error: unknown
  /** Counts from 1. */
  readonly attempt: number
  /** How many in-line retries this worker has already made. */
  readonly inlineRetries: number
  readonly age: number
}

export type RetryDecision =
  | { readonly next: 'retry-now' }
  | { readonly next: 'retry-later'; readonly delay: number }
  | { readonly next: 'give-up' }

export function decideRetry(
  policy: RetryPolicy,
  failed: FailedAttempt,
  random: Random,
): RetryDecision {
  const { error, attempt, inlineRetries, age } = failed
  if (attempt >= policy.maxAttempts || age >= policy.maxAge || isPermanent(policy, error))
    return { next: 'give-up' }
  if (inlineRetries < policy.inline) return { next: 'retry-now' }
  // The wait grows with each requeue, and not with the in-line retries in between.
  const requeues = Math.ceil(attempt / (policy.inline + 1))
  return { next: 'retry-later', delay: backoffDelay(policy.backoff, requeues, random) }
}

function isPermanent(policy: RetryPolicy, error: unknown): boolean {
  try {
    return isPermanentError(error) || policy.isPermanent(error) === true
  } catch {
    // If the app's `isPermanent` throws, the error counts as retryable.
    return false
  }
}
