import { sleep } from '../../src/base/clock.js'
import type { Clock, HandlerContext, HandlerOptions, Job, Tenant } from '../../src/index.js'

export interface Run<Payload> extends HandlerContext {
  payload: Payload
  at: number
  isRunning: boolean
  finish(): void
  fail(error: unknown): void
}

/**
 * A handler that records its runs. Each takes `duration` on the clock, or, without one, goes on
 * until the test finishes or fails it, whatever its signal says.
 */
export function recorder<Payload>(
  job: Job<Payload>,
  clock: Clock,
  duration?: number | ((run: Run<Payload>) => number),
  options?: HandlerOptions,
) {
  const runs: Run<Payload>[] = []
  const peaks = new Map<string | undefined, number>()
  const running = (tenant?: string) =>
    runs.filter((run) => run.isRunning && (tenant === undefined || run.item.tenant === tenant))
  const handler = job.handler(async (payload, context) => {
    const run = { ...context, payload, at: clock.now(), isRunning: true } as Run<Payload>
    runs.push(run)
    for (const tenant of [undefined, run.item.tenant]) {
      peaks.set(tenant, Math.max(peaks.get(tenant) ?? 0, running(tenant).length))
    }
    try {
      await new Promise<void>((finish, fail) => {
        Object.assign(run, { finish, fail })
        const time = typeof duration === 'function' ? duration(run) : duration
        if (time === 0) finish()
        else if (time !== undefined) void sleep(clock, time).then(finish)
      })
    } finally {
      run.isRunning = false
    }
  }, options)
  return {
    handler,
    runs,
    running,
    /** The most that ever ran at once. */
    peak: (tenant?: string) => peaks.get(tenant) ?? 0,
    of: (tenant: string) => runs.filter(({ item }) => item.tenant === tenant),
    payloads: () => runs.map(({ payload }) => payload),
  }
}

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index)

/** Enqueues the numbers below `count`. */
export async function fill(tenant: Tenant, job: Job<number>, count: number, options = {}) {
  const entries = upTo(count).map((payload) => ({ payload, ...options }))
  while (entries.length > 0) await tenant.enqueueMany(job, entries.splice(0, 5_000))
}

export const SOUND = { ok: true, problems: [], uncounted: [] }
