import { hasCode, QuickError } from '../base/errors.js'
import type { InFlight } from '../base/in-flight.js'
import type { Runtime } from '../base/runtime.js'
import { FeatureSet } from '../features/feature-set.js'
import { describeError } from '../job/describe-error.js'
import { EXTERNAL_FORMAT_VERSION } from '../namespace/namespace.js'
import type { NamespaceKeys } from '../namespace/namespace-keys.js'
import type { Router } from '../placement/router.js'
import { Batcher } from '../store/batcher.js'
import { announce } from '../tenant/enqueue/enqueue.js'
import { Fenced } from '../tenant/fence.js'
import { openCluster } from '../tenant/open-cluster.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster, TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import { readTenant, writeTenant, writeTenants } from '../tenant/transactions.js'
import type { Turn } from '../top-level/turn.js'
import { CHORES } from '../top-level/turn.js'
import type { UidSource } from '../zone/item-id.js'

const BATCH_TENANTS = 200
const NO_FEATURES = new FeatureSet([])

interface Announcement {
  readonly keys: TenantKeys
  readonly due: readonly Turn[]
}

/**
 * The pointers and tenant settings of one external store. They lie in the queue's own store, in a
 * namespace nested in the directory's cluster.
 */
export class Pointers {
  readonly runtime: Runtime
  readonly uids: UidSource
  readonly writes: InFlight
  readonly #name: string
  readonly #router: Router
  readonly #keys: NamespaceKeys
  readonly #announcements: Batcher<Announcement, undefined>
  #cluster: Promise<Cluster> | undefined

  constructor(name: string, router: Router, writes: InFlight) {
    this.runtime = router.clusters.runtime
    this.uids = router.clusters.uids
    this.writes = writes
    this.#name = name
    this.#router = router
    this.#keys = router.clusters.keys.external(name)
    this.#announcements = new Batcher({
      clock: this.runtime.clock,
      concurrency: 4,
      tenantOf: ({ keys }) => keys.name,
      share: () => 1 / BATCH_TENANTS,
      mayConflict: () => false,
      run: async (announcements, batch) =>
        writeTenants(await this.cluster(), announcements, announceAll, batch).catch(explainFence),
    })
  }

  /** After a failure, the next call tries again. */
  cluster(): Promise<Cluster> {
    this.#cluster ??= this.#open().catch((error: unknown) => {
      this.#cluster = undefined
      throw error
    })
    return this.#cluster
  }

  keysOf(tenant: string): TenantKeys {
    return new TenantKeys(this.#keys.tenants, tenant)
  }

  async read<T>(tenant: string, body: TenantBody<T>): Promise<T> {
    return readTenant({ cluster: await this.cluster(), keys: this.keysOf(tenant) }, body).catch(
      explainFence,
    )
  }

  async write<T>(tenant: string, body: TenantBody<T>): Promise<T> {
    return writeTenant({ cluster: await this.cluster(), keys: this.keysOf(tenant) }, body).catch(
      explainFence,
    )
  }

  /**
   * The pointer step of section 6.1, for items that are already in the external store. It creates
   * the pointer, or writes a wake note, which makes a concurrent deletion of the pointer conflict.
   */
  announce(tenant: string, due: readonly Turn[]): Promise<void> {
    return this.#announcements.submit({ keys: this.keysOf(tenant), due })
  }

  /**
   * Announces items whose write may or may not have been applied. It never rejects, since the
   * caller has the write's own failure to report.
   */
  tryAnnounce(tenant: string, due: readonly Turn[]): Promise<void> {
    return this.announce(tenant, due).catch(() => {})
  }

  /** Asks for a visit, which recomputes the pointer from the store. */
  wake(tenant: string): Promise<void> {
    return this.announce(tenant, [{ type: CHORES, vestsAt: this.runtime.clock.now() }])
  }

  /**
   * For a step that only hastens a visit that would come anyway. Only `close()` waits for the step.
   */
  inBackground(tenant: string, step: Promise<unknown>): void {
    this.writes.track(step).catch((error: unknown) => {
      if (hasCode(error, 'CLOSED')) return
      const fields = { store: this.#name, tenant, error: describeError(error) }
      this.runtime.log.warn(fields, 'could not wake a pointer; its next visit may be late')
    })
  }

  async #open(): Promise<Cluster> {
    const { db, settings } = await this.#router.directory()
    const cluster = await openCluster(
      db,
      {
        name: `external:${this.#name}`,
        keys: this.#keys,
        create: true,
        shards: undefined,
        formatVersion: EXTERNAL_FORMAT_VERSION,
      },
      { runtime: this.runtime, uids: this.uids, features: NO_FEATURES },
    )
    // The defaults and the paused types are those of the enclosing namespace.
    return { ...cluster, settings }
  }
}

async function announceAll(
  scope: TenantScope,
  announcements: readonly Announcement[],
): Promise<undefined[]> {
  await announce(
    scope,
    announcements.flatMap(({ due }) => due),
  )
  return announcements.map(() => undefined)
}

/**
 * An external tenant never moves, so `Fenced` can only mean that the directory has been handed
 * over.
 */
function explainFence(error: unknown): never {
  if (!(error instanceof Fenced)) throw error
  throw new QuickError(
    'WRONG_CLUSTER',
    "The directory, and with it this external store's pointers, has moved to another cluster. Connect again",
  )
}
