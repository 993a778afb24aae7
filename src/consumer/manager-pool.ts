import { type Backoff, backoffDelay } from '../base/backoff.js'
import { hasCode, isOutage } from '../base/errors.js'
import { InFlight } from '../base/in-flight.js'
import { describeError } from '../job/describe-error.js'
import { Batcher } from '../store/batcher.js'
import type { Cluster } from '../tenant/cluster.js'
import type { NamespaceSettings } from '../tenant/settings.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import { TenantScope } from '../tenant/tenant-scope.js'
import { BLANK_POINTER, CHORES } from '../top-level/pointer.js'
import type { ConsumerSettings } from './consumer-options.js'
import { visitPointer } from './manager.js'
import type { Haul, Visit } from './visit.js'

const BATCH_VISITS = 64
const BATCH_ITEMS = 2_000
const BATCH_INLINE_BYTES = 2_000_000
/** A second try skips the pointers that others took, which is cheaper than splitting the batch. */
const MAX_CONFLICTS = 2
const POINTER_BACKOFF: Backoff = { initial: 1_000, max: 60_000, factor: 2, jitter: 0.25 }

export interface ManagerPoolOptions {
  readonly cluster: Cluster
  readonly holder: string
  readonly settings: ConsumerSettings
  /** Told of the settings that each transaction saw. */
  onSettings(settings: NamespaceSettings): void
}

/** Runs visits, many to a transaction. */
export class ManagerPool {
  /** Attempts to take a pointer, and those that another consumer won. */
  readonly pointers = { attempted: 0, lost: 0 }
  readonly #options: ManagerPoolOptions
  readonly #transactions = new InFlight()
  readonly #batcher: Batcher<Visit, Haul | undefined>

  constructor(options: ManagerPoolOptions) {
    this.#options = options
    this.#batcher = new Batcher({
      clock: options.cluster.runtime.clock,
      concurrency: options.settings.managers,
      share: ({ items }) => Math.max(1 / BATCH_VISITS, items / BATCH_ITEMS),
      run: (visits) => this.#transactions.track(this.#commit(visits)),
    })
  }

  get hasIdle(): boolean {
    return this.#transactions.size < this.#options.settings.managers
  }

  /** Rejects only when the store fails. A fault of the tenant's own puts its pointer to sleep. */
  async visit(visit: Visit): Promise<Haul | undefined> {
    const haul = await this.#batcher.submit(visit).catch(async (error: unknown) => {
      if (isOutage(error)) throw error
      if (!hasCode(error, 'TRANSACTION_CONFLICT')) await this.#backOff(visit, error)
      return undefined
    })
    this.pointers.attempted++
    if (haul === undefined) this.pointers.lost++
    return haul
  }

  #commit(visits: readonly Visit[]): Promise<(Haul | undefined)[]> {
    const { cluster, holder, settings, onSettings } = this.#options
    const inlineBytes = BATCH_INLINE_BYTES / visits.length
    return cluster.db.write(
      async (tx, attempt) => {
        const context = { holder, settings, inlineBytes, isRetry: attempt > 1 }
        const hauls = await Promise.all(
          visits.map((visit) => {
            const keys = new TenantKeys(cluster.keys.tenants, visit.tenant)
            return visitPointer(new TenantScope({ cluster, keys }, tx), visit, context)
          }),
        )
        onSettings(await cluster.settings.exact(tx))
        return hauls
      },
      { maxConflicts: MAX_CONFLICTS },
    )
  }

  /** A pointer is never deleted for an error. It sleeps, for longer each time. */
  async #backOff({ tenant, turns: seen }: Visit, error: unknown): Promise<void> {
    const { db, topLevel, runtime } = this.#options.cluster
    runtime.log.error(
      { tenant, error: describeError(error) },
      'visit failed; the pointer backs off',
    )
    await db.write(async (tx) => {
      const [pointer, note] = await Promise.all([
        topLevel.readPointer(tx, tenant),
        topLevel.readNote(tx, tenant),
      ])
      if (note) topLevel.clearNote(tx, tenant, note)
      if (pointer === undefined) return topLevel.clearTurns(tx, tenant, seen)
      const now = runtime.clock.now()
      const errorCount = pointer.errorCount + 1
      const turns = [
        { type: CHORES, vestsAt: now + backoffDelay(POINTER_BACKOFF, errorCount, runtime.random) },
      ]
      const previous =
        pointer === BLANK_POINTER ? { ...pointer, turns: seen, lastActiveAt: now } : pointer
      topLevel.requeuePointer(tx, tenant, previous, { ...previous, turns, errorCount })
    })
  }
}
