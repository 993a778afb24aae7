import { type Duration, duration } from '../../base/duration.js'

/** Keeps floating-point error from rounding a whole number of workers up by one. */
const EPSILON = 1e-9

const TREND_WINDOW = 15_000

export interface DrainLoad {
  /** Items that are yet to complete. */
  readonly backlog: number
  readonly completedPerSecond: number
  readonly failedPerSecond?: number
  /** The default is 0. */
  readonly enqueuedPerSecond?: number
  /** In milliseconds. */
  readonly meanHandlerTime: number
}

/** Milliseconds until the backlog is gone at these rates. Undefined if it is not shrinking. */
export function timeToDrain({
  backlog,
  completedPerSecond,
  enqueuedPerSecond = 0,
}: Omit<DrainLoad, 'meanHandlerTime'>): number | undefined {
  if (backlog <= 0) return 0
  const shrinkage = completedPerSecond - enqueuedPerSecond
  return shrinkage > 0 ? Math.ceil((1_000 * backlog) / shrinkage) : undefined
}

/**
 * The workers that would keep up with new items and clear the backlog within this time, by Little's
 * law. Undefined while there is work and no handler has been timed.
 */
export function workersToDrain(load: DrainLoad, within: Duration): number | undefined {
  const {
    backlog,
    completedPerSecond,
    failedPerSecond = 0,
    enqueuedPerSecond = 0,
    meanHandlerTime,
  } = load
  const itemsPerSecond = enqueuedPerSecond + (1_000 * backlog) / duration(1)(within, 'within')
  if (itemsPerSecond <= 0) return 0
  if (meanHandlerTime <= 0 && completedPerSecond <= 0) return undefined
  const attemptsPerItem = completedPerSecond > 0 ? 1 + failedPerSecond / completedPerSecond : 1
  const workers = (itemsPerSecond * attemptsPerItem * meanHandlerTime) / 1_000
  return Math.max(1, Math.ceil(workers - EPSILON))
}

/** How quickly a figure has lately been changing. */
export class Trend {
  readonly #readings: { readonly at: number; readonly value: number }[] = []

  /**
   * Adds a reading, and returns the change per second. Undefined until there are readings at two
   * different times.
   */
  add(at: number, value: number): number | undefined {
    const readings = this.#readings
    if (readings.at(-1)?.at === at) readings.pop()
    readings.push({ at, value })
    while ((readings[1]?.at ?? at) <= at - TREND_WINDOW) readings.shift()
    const [first] = readings
    return first && first.at < at ? (1_000 * (value - first.value)) / (at - first.at) : undefined
  }
}
