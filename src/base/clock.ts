/** The source of time and timers, passed in so that tests and simulations can control it. */
export interface Clock {
  /** Whole milliseconds since the epoch. */
  now(): number
  /** Calls back once, after `delay` milliseconds, however long that is. */
  after(delay: number, callback: () => void): Timer
  /** Calls back once the work that is ready to run now has run. */
  soon(callback: () => void): void
}

export interface Timer {
  cancel(): void
}

/** Later than any time. */
export const NEVER = Number.POSITIVE_INFINITY

/** Node fires a longer timeout at once, with a warning. */
const LONGEST_TIMEOUT = 2 ** 31 - 1

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delay, callback) {
    let timeout: NodeJS.Timeout
    const arm = (remaining: number): void => {
      timeout =
        remaining > LONGEST_TIMEOUT
          ? setTimeout(arm, LONGEST_TIMEOUT, remaining - LONGEST_TIMEOUT)
          : setTimeout(callback, Math.max(0, remaining))
    }
    arm(delay)
    return { cancel: () => clearTimeout(timeout) }
  },
  soon: (callback) => void setImmediate(callback),
}

/** Resolves after `delay`, or as soon as `signal` aborts. It never rejects. */
export function sleep(clock: Clock, delay: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve()
    const wake = (): void => {
      timer.cancel()
      signal?.removeEventListener('abort', wake)
      resolve()
    }
    const timer = clock.after(delay, wake)
    signal?.addEventListener('abort', wake)
  })
}

/** Whether `work` settles, either way, within `limit` milliseconds. */
export function settlesWithin(
  clock: Clock,
  limit: number,
  work: Promise<unknown>,
): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = clock.after(limit, () => resolve(false))
    const settled = (): void => {
      timer.cancel()
      resolve(true)
    }
    work.then(settled, settled)
  })
}
