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

/** One call's wait at fences. It lasts for as long as they keep changing, which a live move sees to. */
export class FenceWait {
  readonly #clusters: ClusterSet
  readonly #seen = new Map<Cluster, Buffer>()
  readonly #limits: WaitLimits
  #changedAt: number
  #waits = 0
  /** A move that stopped between its two clusters leaves each pointing at the other. This says why. */
  #moving: Fenced | undefined

  constructor(clusters: ClusterSet, limits: WaitLimits = {}) {
    this.#limits = limits
    this.#clusters = clusters
    this.#changedAt = clusters.runtime.clock.now()
  }

  async pass(cluster: Cluster, fenced: Fenced): Promise<void> {
    const { runtime, timeout, closed: isClosed } = this.#clusters
    const { stored = EMPTY, fence } = fenced
    const isNews = !this.#seen.get(cluster)?.equals(stored)
    this.#seen.set(cluster, stored)
    if (isNews) this.#changedAt = runtime.clock.now()
    if (fenced.code === 'TENANT_MOVING') this.#moving = fenced
    if (isNews && fence.state === 'away') return
    const { deadline = NEVER, signal } = this.#limits
    const now = runtime.clock.now()
    signal?.throwIfAborted()
    if (now >= deadline || Math.abs(now - this.#changedAt) >= timeout)
      throw this.#moving ?? (fenced.stored ? fenced : noDirectory(fenced.tenant))
    await sleep(runtime.clock, backoffDelay(WAIT_BACKOFF, ++this.#waits, runtime.random), isClosed)
    if (isClosed.aborted) throw closed()
  }
}

/** Clusters keep sending a tenant that has no fence to each other only during a handover. */
function noDirectory(tenant: string): QuickError {
  return new QuickError(
    'TENANT_MOVING',
    `Tenant ${show(tenant)} is new, and the directory is being handed over. Try again in a few seconds. If that was interrupted, move all tenants again`,
  )
}
