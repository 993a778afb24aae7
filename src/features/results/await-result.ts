import { abortSignal, options } from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import { show } from '../../base/show.js'
import type { TenantRoute } from '../../tenant/tenant-route.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { readTenant } from '../../tenant/transactions.js'
import { untilChanged } from '../../tenant/until-changed.js'
import { readIdEntry } from '../../zone/id-entry.js'
import { locate } from '../../zone/locate.js'
import { resultKey } from './keys.js'
import { type ItemResult, readResult } from './read-result.js'

/** Polling backs up the watch, which may never fire after a move or a lost notification. */
const POLL_INTERVAL = 1_000

export interface AwaitResultOptions {
  /** After this long the call fails with `TIMED_OUT`. The default is 30 seconds. */
  readonly timeout?: Duration
  /** Ends the wait, with the signal's reason as the error. */
  readonly signal?: AbortSignal
}

const awaitOptions = options({ timeout: duration(), signal: abortSignal })

export async function awaitResult<Value>(
  route: TenantRoute,
  id: string,
  given?: AwaitResultOptions,
): Promise<ItemResult<Value>> {
  const { timeout = 30_000, signal } = awaitOptions(given, 'options')
  const { clock } = route.runtime
  let lookedAt = clock.now()
  let deadline = lookedAt + timeout
  for (;;) {
    signal?.throwIfAborted()
    const key = resultKey(route.keys, id)
    const [cluster, seen, result] = await route.toRead(
      (home) =>
        readTenant(home, (scope) =>
          Promise.all([home.cluster, scope.tx.get(key), resultOfKnownItem<Value>(scope, id)]),
        ),
      { deadline, signal },
    )
    if (result) return result
    const now = clock.now()
    // A clock that is set back must not lengthen the wait.
    deadline -= Math.max(0, lookedAt - now)
    lookedAt = now
    const left = deadline - now
    if (left <= 0)
      throw new QuickError(
        'TIMED_OUT',
        `Item ${show(id)} did not end within ${timeout}ms. It is still queued`,
      )
    await untilChanged(cluster, key, seen, Math.min(left, POLL_INTERVAL), signal)
  }
}

async function resultOfKnownItem<Value>(
  scope: TenantScope,
  id: string,
): Promise<ItemResult<Value> | undefined> {
  const [result, entry] = await Promise.all([
    readResult<Value>(scope, id),
    readIdEntry(scope.jobs, id),
  ])
  if (result || entry?.state === 'live' || (entry === undefined && (await locate(scope.jobs, id))))
    return result
  throw new QuickError(
    'ITEM_NOT_FOUND',
    `Item ${show(id)} is not queued, and no result is kept for it. Give its job type the option keep, or a longer one`,
  )
}
