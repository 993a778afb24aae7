/** `max` for each `per` milliseconds on average, and at most `burst` at once. */
export interface Rate {
  readonly max: number
  readonly per: number
  readonly burst: number
}

/** A token bucket: `tokens` were left at time `at`. A bucket that was never used is full. */
export interface Bucket {
  readonly tokens: number
  readonly at: number
  /** How far `at` was moved back, by a writer whose clock is behind the previous writer's. */
  readonly setBack?: number
}

/** Keeps floating-point error from rounding a whole number of tokens down. */
const EPSILON = 1e-9

/** A bucket dated further ahead than this came from a wrong clock, and must still refill. */
const MAX_SKEW = 10_000

export function refill(bucket: Bucket | undefined, rate: Rate, now: number): Bucket {
  if (bucket === undefined) return { tokens: rate.burst, at: now }
  // Either clock may be wrong, so a writer whose clock is ahead counts from the original time.
  const original = bucket.at + (bucket.setBack ?? 0)
  const since = original <= now + MAX_SKEW ? original : bucket.at
  // A clock that is behind the last writer's earns no tokens. `at` stays ahead of that clock, so
  // that the same interval does not earn tokens twice.
  const at = Math.min(Math.max(now, since), now + MAX_SKEW)
  const earned = (Math.max(0, at - since) * rate.max) / rate.per
  return {
    tokens: Math.min(rate.burst, bucket.tokens + earned),
    at,
    setBack: original - Math.min(at, since),
  }
}

export function wholeTokens({ tokens }: Bucket): number {
  return Math.max(0, Math.floor(tokens + EPSILON))
}

/** When the bucket will hold this many tokens. */
export function timeOfTokens({ tokens, at }: Bucket, rate: Rate, wanted: number): number {
  return at + Math.max(0, Math.ceil(((wanted - tokens) * rate.per) / rate.max))
}

/** When an empty bucket is next worth a transaction. A high rate waits for a batch of tokens. */
export function timeOfNextBatch(bucket: Bucket, rate: Rate): number {
  const earnedIn20ms = (20 * rate.max) / rate.per
  return timeOfTokens(bucket, rate, Math.max(1, Math.min(earnedIn20ms, rate.burst / 2)))
}
