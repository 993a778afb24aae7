import { abortSignal, callable, options } from '../../base/checks.js'
import { sleep } from '../../base/clock.js'
import { type Duration, duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import { showCount } from '../../base/show.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import type { ItemCounts } from '../inspect/item-counts.js'
import { Trend, timeToDrain } from '../overview/forecast.js'

export interface DrainOptions {
  /** After this long the call fails with `TIMED_OUT`. By default it waits for ever. */
  readonly timeout?: Duration
  /** Ends the wait, with the signal's reason as the error. */
  readonly signal?: AbortSignal
  onProgress?(progress: DrainProgress): void
}

export interface DrainProgress {
  /** Waiting and leased items, delayed ones among them. */
  readonly remaining: number
  /** The highest value of `remaining` during the wait. */
  readonly peak: number
  /** In milliseconds. Undefined while the backlog is not shrinking. */
  readonly timeLeft: number | undefined
}

const POLL_INTERVAL = 250

const drainOptions = options({
  timeout: duration(),
  signal: abortSignal,
  onProgress: callable<(progress: DrainProgress) => void>(),
})

export async function drain(
  { runtime: { clock }, closed: isClosed }: ClusterSet,
  count: () => Promise<ItemCounts>,
  given?: DrainOptions,
): Promise<void> {
  const { timeout = Number.POSITIVE_INFINITY, signal, onProgress } = drainOptions(given, 'options')
  const deadline = clock.now() + timeout
  const stop = signal ? AbortSignal.any([signal, isClosed]) : isClosed
  const trend = new Trend()
  for (let peak = 0; ; ) {
    signal?.throwIfAborted()
    const askedAt = clock.now()
    const { total: remaining } = await count()
    const now = clock.now()
    peak = Math.max(peak, remaining)
    const shrinkage = -(trend.add(now, remaining) ?? 0)
    onProgress?.({
      remaining,
      peak,
      timeLeft: timeToDrain({ backlog: remaining, completedPerSecond: shrinkage }),
    })
    if (remaining <= 0) return
    if (now >= deadline) {
      throw new QuickError(
        'TIMED_OUT',
        `The backlog was still ${showCount(remaining)} after ${timeout}ms. Wait longer, or ask why it is not running`,
      )
    }
    // Counting many tenants is slow. Sleep as long as the count took, to leave the store to the
    // consumers half of the time.
    await sleep(clock, Math.min(Math.max(POLL_INTERVAL, now - askedAt), deadline - now), stop)
  }
}
