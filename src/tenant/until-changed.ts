import { sleep } from '../base/clock.js'
import type { Cluster } from './tenant-scope.js'

/** Resolves once the key's value may no longer be `seen`, after `limit`, or when `signal` aborts or the store closes. */
export async function untilChanged(
  { db, runtime }: Cluster,
  key: Buffer,
  seen: Buffer | undefined,
  limit: number,
  signal: AbortSignal | undefined,
): Promise<void> {
  const ends = signal ? [db.closed, signal] : [db.closed]
  if (limit <= 0 || ends.some(({ aborted }) => aborted)) return
  const waiting = new AbortController()
  const stop = (): void => waiting.abort()
  for (const end of ends) end.addEventListener('abort', stop)
  // If the watch fails, the timer still ends the wait.
  db.store.watch(key, seen, waiting.signal).then(stop, () => {})
  await sleep(runtime.clock, limit, waiting.signal)
  stop()
  for (const end of ends) end.removeEventListener('abort', stop)
}
