/** `max` for each `per` milliseconds on average, and at most `burst` at once. */
export interface Rate {
  readonly max: number
  readonly per: number
  readonly burst: number
}

/** The tokens that were left at a time. A bucket that was never used is full. */
export interface Bucket {
  readonly tokens: number
  readonly at: number
  /** How far `at` has been set back, by a clock that is behind the last one to write. */
  readonly setBack?: number
}

/** Lets a quotient that is whole but for rounding count as whole. */
const EPSILON = 1e-9

/** A bucket from further ahead than this was written by a wrong clock, and must not stay frozen. */
const MAX_SKEW = 10_000

export function refill(bucket: Bucket | undefined, rate: Rate, now: number): Bucket {
  if (bucket === undefined) return { tokens: rate.burst, at: now }
  // Either clock may be the wrong one, so the one that is ahead goes on from its own time.
  const original = bucket.at + (bucket.setBack ?? 0)
  const since = original <= now + MAX_SKEW ? original : bucket.at
  // A clock that is behind the last one to write earns nothing, and must not earn it twice later.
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

/** When an empty bucket is next worth a transaction: a quick rate is not served token by token. */
export function timeOfNextBatch(bucket: Bucket, rate: Rate): number {
  const earnedIn20ms = (20 * rate.max) / rate.per
  return timeOfTokens(bucket, rate, Math.max(1, Math.min(earnedIn20ms, rate.burst / 2)))
}
