import type { Random } from './random.js'

export interface Backoff {
  readonly initial: number
  readonly max: number
  readonly factor: number
  /** The largest fraction of a delay that is taken off at random, from 0 to 1. */
  readonly jitter: number
}

/** The wait after the `failures`th failure in a row: whole milliseconds, never above `max`. */
export function backoffDelay(backoff: Backoff, failures: number, random: Random): number {
  if (backoff.initial === 0) return 0
  const ceiling = Math.min(backoff.max, backoff.initial * backoff.factor ** (failures - 1))
  return Math.ceil(ceiling * (1 - backoff.jitter * random()))
}
