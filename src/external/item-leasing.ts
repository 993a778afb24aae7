import { settlesWithin } from '../base/clock.js'
import { least } from '../base/collections.js'
import { randomToken } from '../base/random.js'
import type { FlushResult, PendingLease } from '../consumer/shared/source.js'
import { isSuspect } from '../consumer/shared/suspects.js'
import { hasConcurrencyCap } from '../namespace/settings.js'
import { returnTokens } from '../tenant/limits/return-tokens.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../zone/batch-lease.js'
import type { Blame, Outcome } from '../zone/outcome.js'
import type { GuardedStore } from './guarded-store.js'
import { type FetchedItem, fromExternal, leased, statusAfter, waiting } from './item-record.js'
import { type Leasing, reclaim, type Surveyed, unstartedIn } from './leasing.js'
import type { Pointers } from './pointers.js'
import type { ExternalItem, ExternalReadyQuery } from './store.js'

/** Bounds one visit. Expired leases beyond this make the pointer due again at once. */
const RECLAIM_PAGE = { limit: 2_000, bytes: 8_000_000 }
/** How long a lease's next update may wait for the queue's own store. */
const TOKENS_WAIT = 500

/** Leases are kept in the external store. A leased item's version is its lease's id. */
export class ItemLeasing implements Leasing {
  readonly #store: GuardedStore<unknown>
  readonly #pointers: Pointers
  readonly #blames = new WeakMap<PendingLease, Blame>()
  /** The expiry that each lease was last renewed to. */
  readonly #renewedTo = new WeakMap<PendingLease, number>()

  constructor(store: GuardedStore<unknown>, pointers: Pointers) {
    this.#store = store
    this.#pointers = pointers
  }

  async survey({ name, now }: TenantScope): Promise<Surveyed> {
    const found = await this.#readSurvey(name, now)
    if (found.leasesDueAt > now) return found
    const query = { which: 'expired', now, ...RECLAIM_PAGE } as const
    const expired = await this.#store.call((store) => store.list(name, query))
    const parts = { store: this.#store, pointers: this.#pointers }
    const died = await reclaim(parts, name, expired.map(fromExternal), now)
    return { ...(await this.#readSurvey(name, now)), died }
  }

  ready({ name }: TenantScope, query: ExternalReadyQuery): Promise<ExternalItem[]> {
    return this.#store.call((store) => store.ready(name, query))
  }

  async take(
    { name }: TenantScope,
    leases: readonly BatchLease[],
    holder: string,
  ): Promise<BatchLease[]> {
    const changes = leases.flatMap((lease) =>
      (lease.items as FetchedItem[]).map((item) => ({
        id: item.id,
        version: item.version,
        next: leased(item, lease, { holder, unstarted: isSuspect(item) }),
      })),
    )
    const taken = await this.#store.update(name, changes)
    return leases
      .map((lease) => ({ ...lease, items: lease.items.filter(({ id }) => taken.has(id)) }))
      .filter(({ items }) => items.length > 0)
  }

  async handBack(tenant: string, leases: readonly BatchLease[]): Promise<void> {
    const version = randomToken(this.#pointers.runtime.random)
    const changes = leases.flatMap(({ id, items }) =>
      items.map((item) => ({ id: item.id, version: id, next: waiting(item, version) })),
    )
    const returned = await this.#store.update(tenant, changes)
    // The visit that won may have seen these leases, and put the pointer to sleep until they expire.
    if (returned.size > 0) await this.#pointers.wake(tenant)
  }

  async flush(lease: PendingLease, holder: string): Promise<FlushResult> {
    const { runtime } = this.#pointers
    const { keys, stored } = lease
    const now = runtime.clock.now()
    const update = lease.pendingUpdate(now)
    if (update.blame) this.#blames.set(lease, update.blame)
    const expiresAt = this.#renewedTo.get(lease) ?? stored.expiresAt
    const terms = { id: stored.id, expiresAt: Math.max(expiresAt, update.expiresAt ?? 0) }
    const renews = shouldRenew(update, expiresAt, now)
    const tasks = [...lease.tasks.values()]
    const changed = renews ? tasks : tasks.filter(({ position }) => update.outcomes.has(position))
    const changes = changed.map(({ item, position }) => {
      const outcome = update.outcomes.get(position)
      const blame = this.#blames.get(lease) ?? { unstarted: isSuspect(item) }
      const leaseInfo = { holder, ...blame, progress: update.progress?.get(position) }
      const next = outcome ? statusAfter(outcome, runtime) : leased(item, terms, leaseInfo)
      return { id: item.id, version: stored.id, next }
    })
    const applied = await this.#store.update(keys.name, changes)
    if (renews) this.#renewedTo.set(lease, terms.expiresAt)
    await this.#returnTokens(keys.name, unstartedIn(stored, update, applied))
    if (update.outcomes.size > 0) this.afterOutcomes(keys.name, [...update.outcomes.values()])
    const lost = new Set(changed.filter(({ item }) => !applied.has(item.id)))
    return {
      update: renews ? update : { ...update, expiresAt: undefined },
      held: new Set(tasks.filter((task) => !lost.has(task)).map(({ position }) => position)),
    }
  }

  /**
   * Wakes the pointer if an item was requeued or a concurrency cap may have room. If the wake is
   * lost, the pointer is still due when the lease would have expired.
   */
  afterOutcomes(tenant: string, outcomes: readonly Outcome[]): void {
    const wakeIfNeeded = async (): Promise<void> => {
      const needsWake =
        outcomes.some(({ kind }) => kind === 'requeue') ||
        hasConcurrencyCap(await this.#pointers.read(tenant, (scope) => scope.settings()))
      if (needsWake) await this.#pointers.wake(tenant)
    }
    this.#pointers.inBackground(tenant, wakeIfNeeded())
  }

  /** Nothing to do: the holder's next renewal finds that the item is gone. */
  async forget(): Promise<void> {}

  /**
   * The tokens are in the other store, so they follow the hand-back: a crash in between loses them,
   * and never returns them twice. Waiting for them lets `stop()` cover them.
   */
  async #returnTokens(tenant: string, unstarted: readonly string[]): Promise<void> {
    if (unstarted.length === 0) return
    const returning = this.#pointers.write(tenant, (scope) => returnTokens(scope, unstarted))
    this.#pointers.inBackground(tenant, returning)
    await settlesWithin(this.#pointers.runtime.clock, TOKENS_WAIT, returning)
  }

  async #readSurvey(tenant: string, now: number): Promise<Surveyed> {
    const types = await this.#store.call((store) => store.survey(tenant, now))
    return {
      types,
      leasesDueAt: least(types, ({ expiresAt }) => expiresAt),
      isPointerLeased: false,
      died: [],
    }
  }
}

/**
 * A renewal rewrites every item, so a flush of outcomes alone renews only after a quarter of the
 * lease.
 */
function shouldRenew(update: LeaseUpdate, expiresAt: number, now: number): boolean {
  if (update.expiresAt === undefined) return false
  if (update.outcomes.size === 0 || update.blame || update.progress?.size) return true
  return update.expiresAt - expiresAt >= (update.expiresAt - now) / 4
}
