import { showCount } from '../base/show.js'
import type { Rate } from '../base/token-bucket.js'

export type Reason =
  | 'moving'
  | 'empty'
  | 'not-found'
  | 'ended'
  | 'dead'
  | 'leased'
  | 'lease-expired'
  | 'delayed'
  | 'blocked'
  | 'tenant-paused'
  | 'type-paused'
  | 'type-paused-everywhere'
  | 'concurrency-limit'
  | 'rate-limit'
  | 'consumer-limit'
  | 'no-consumer'
  | 'no-handler'
  | 'no-pointer'
  | 'pointer-backoff'
  | 'workers-busy'
  | 'ready'

export interface Explanation {
  /** Stable, for programs. */
  readonly reason: Reason
  /** For people. It may improve. */
  readonly message: string
}

export interface Diagnosis extends Explanation {
  /** For a whole tenant: the same for each job type that has waiting or leased items. */
  readonly types?: Readonly<Record<string, Explanation>>
}

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1_000],
] as const

/** @internal In the largest unit of which there are at least two, so that 100 minutes is not `2h`. */
export function showDuration(milliseconds: number): string {
  const [unit, length] = UNITS.find(([, each]) => milliseconds >= 2 * each) ?? ['ms', 1]
  return `${showCount(Math.round(milliseconds / length))}${unit}`
}

/** @internal Exactly, as it would be typed: `100/1s`. */
export function showRate({ max, per }: Rate): string {
  const [unit, length] = UNITS.find(([, each]) => per % each === 0) ?? ['ms', 1]
  return `${max}/${per / length}${unit}`
}

/** @internal */
export function counted(count: number, noun: string): string {
  return `${showCount(count)} ${noun}${count === 1 ? '' : 's'}`
}
