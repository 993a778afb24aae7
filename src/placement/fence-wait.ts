import { type Backoff, backoffDelay } from '../base/backoff.js'
import { NEVER, sleep } from '../base/clock.js'
import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { closed } from '../store/database.js'
import { EMPTY } from '../store/keys.js'
import type { Fenced } from '../tenant/fence.js'
import type { WaitLimits } from '../tenant/tenant-route.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import type { ClusterSet } from './cluster-set.js'

const WAIT_BACKOFF: Backoff = { initial: 5, max: 250, factor: 2, jitter: 0.25 }

/**
 * Paces one call's retries at a tenant's fences. The call times out only when the fences stop
 * changing, and a live transfer keeps rewriting its fence.
 */
export class FenceWait {
  readonly #clusters: ClusterSet
  readonly #seen = new Map<Cluster, Buffer>()
  readonly #limits: WaitLimits
  #changedAt: number
  #waits = 0
  /**
   * The latest `TENANT_MOVING` error, to throw on a timeout. A move that stopped between its two
   * clusters leaves each fence pointing at the other, and only this error names the move.
   */
  #moving: Fenced | undefined

  constructor(clusters: ClusterSet, limits: WaitLimits = {}) {
    this.#limits = limits
    this.#clusters = clusters
    this.#changedAt = clusters.runtime.clock.now()
  }

  async beforeRetry(cluster: Cluster, fenced: Fenced): Promise<void> {
    const { runtime, timeout, closed: isClosed } = this.#clusters
    const { stored = EMPTY, fence } = fenced
    const hasChanged = !this.#seen.get(cluster)?.equals(stored)
    this.#seen.set(cluster, stored)
    if (hasChanged) this.#changedAt = runtime.clock.now()
    if (fenced.code === 'TENANT_MOVING') this.#moving = fenced
    if (hasChanged && fence.state === 'away') return
    const { deadline = NEVER, signal } = this.#limits
    const now = runtime.clock.now()
    signal?.throwIfAborted()
    if (now >= deadline || Math.abs(now - this.#changedAt) >= timeout)
      throw this.#moving ?? (fenced.stored ? fenced : noDirectory(fenced.tenant))
    await sleep(runtime.clock, backoffDelay(WAIT_BACKOFF, ++this.#waits, runtime.random), isClosed)
    if (isClosed.aborted) throw closed()
  }
}

/** Only during a handover does each cluster name another as the directory's holder. */
function noDirectory(tenant: string): QuickError {
  return new QuickError(
    'TENANT_MOVING',
    `Tenant ${show(tenant)} is new, and the directory is being handed over. Try again in a few seconds. If that was interrupted, move all tenants again`,
  )
}
