import { least, sum } from '../base/collections.js'
import { Fleet } from '../consumer/fleet/fleet.js'
import type { FlushResult, PendingLease, SourceConsumer } from '../consumer/shared/source.js'
import { isSuspect } from '../consumer/shared/suspects.js'
import { returnTokens } from '../tenant/limits/return-tokens.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../zone/batch-lease.js'
import type { Item } from '../zone/item.js'
import type { GuardedStore } from './guarded-store.js'
import { type FetchedItem, fromExternal, statusAfter } from './item-record.js'
import { type Leasing, reclaim, type Surveyed, unstartedIn } from './leasing.js'
import { withinQuotas } from './plan-take.js'
import { type HeldBatch, PointerLease } from './pointer-lease.js'
import type { Pointers } from './pointers.js'
import type { ExternalItem, ExternalReadyQuery, ExternalSurvey } from './store.js'

/** Keeps a batch within the store's limit on a value. */
const MAX_ENTRIES = 200
/** After a batch, consumers of its type leave the pointer alone for this long, so that other fleets get it. */
const GIVE_WAY_FOR = 500

/**
 * For a store that cannot lease single items. The items stay `waiting` in the store. A lease beside
 * the pointer lists them, and keeps other consumers from the tenant until each item has its
 * outcome.
 */
export class PointerLeasing implements Leasing {
  readonly #store: GuardedStore<unknown>
  readonly #pointers: Pointers

  constructor(store: GuardedStore<unknown>, pointers: Pointers) {
    this.#store = store
    this.#pointers = pointers
  }

  async survey(scope: TenantScope, user: SourceConsumer): Promise<Surveyed> {
    const { name, now } = scope
    const { handlers } = user.settings
    const lease = new PointerLease(scope)
    const [all, ended] = await Promise.all([lease.batches(), lease.lastEnded()])
    const batches = all.filter(({ expiresAt }) => expiresAt > now)
    const died = await this.#reclaim(
      scope,
      all.filter(({ expiresAt }) => expiresAt <= now),
    )
    const isPointerLeased = batches.length > 0
    const facts = {
      leasesDueAt: least(batches, ({ expiresAt }) => expiresAt),
      isPointerLeased,
      died,
    }
    if (batches.some(({ holder }) => holder !== user.holder)) return { ...facts, types: [] }
    const found = await this.#store.call((store) => store.survey(name, now))
    if (ended && found.length === 0) lease.setLastEnded(undefined)
    // Give way to consumers with other handlers, or one type's backlog would keep the pointer from
    // them for ever.
    const until = ended && handlers.has(ended.type) ? ended.givesWayUntil : 0
    const givesWay =
      (isPointerLeased || until > now) && (await isWantedByOthers(scope, found, user))
    if (givesWay && isPointerLeased) return { ...facts, types: [] }
    const types = found.map(({ type, vestsAt, expiresAt }) => ({
      type,
      vestsAt: givesWay && handlers.has(type) ? Math.max(vestsAt, until) : vestsAt,
      leased: sum(batches, (batch) => (batch.type === type ? batch.entries.length : 0)),
      expiresAt,
    }))
    return { ...facts, types }
  }

  async ready(scope: TenantScope, query: ExternalReadyQuery): Promise<ExternalItem[]> {
    const batches = await new PointerLease(scope).batches()
    const held = new Set(batches.flatMap(({ entries }) => entries.map(({ id }) => id)))
    const quotas = new Map(Array.from(query.quotas, ([type, most]) => [type, most + held.size]))
    const limit = Math.min(query.limit + held.size, MAX_ENTRIES)
    const found = await this.#store.call((store) =>
      store.ready(scope.name, { ...query, quotas, limit }),
    )
    const free = found.filter(({ id }) => !held.has(id))
    return withinQuotas(free, query.quotas).slice(0, limit - held.size)
  }

  async take(
    scope: TenantScope,
    leases: readonly BatchLease[],
    holder: string,
  ): Promise<BatchLease[]> {
    for (const { id, type, expiresAt, items } of leases) {
      const entries = (items as FetchedItem[]).map(({ id, version }) => ({ id, version }))
      new PointerLease(scope).write({
        id,
        holder,
        type,
        expiresAt,
        unstarted: items.some(isSuspect),
        crowded: false,
        entries,
      })
    }
    return [...leases]
  }

  handBack(tenant: string, leases: readonly BatchLease[]): Promise<void> {
    return this.#pointers.write(tenant, async (scope) => {
      await Promise.all(leases.map(({ id }) => release(scope, id, () => true)))
    })
  }

  /** The lease is renewed before the outcomes are written, so that it outlasts that write. */
  async flush(lease: PendingLease): Promise<FlushResult> {
    const { keys, stored } = lease
    const { runtime } = this.#pointers
    const update = lease.pendingUpdate(runtime.clock.now())
    const ids = await this.#pointers.write(keys.name, (scope) => renew(scope, stored.id, update))
    const items = stored.items as FetchedItem[]
    const changes = items.flatMap(({ id, version }, position) => {
      const outcome = update.outcomes.get(position)
      return outcome && ids.has(id) ? { id, version, next: statusAfter(outcome, runtime) } : []
    })
    const applied = await this.#store.update(keys.name, changes)
    const ended = new Set(changes.map(({ id }) => id))
    if (ended.size > 0)
      await this.#pointers.write(keys.name, async (scope) => {
        await release(scope, stored.id, (id) => ended.has(id))
        await returnTokens(scope, unstartedIn(stored, update, applied))
      })
    const wasHeld = (id: string): boolean => (ended.has(id) ? applied : ids).has(id)
    return {
      update,
      held: new Set(items.flatMap(({ id }, position) => (wasHeld(id) ? position : []))),
    }
  }

  forget(tenant: string, id: string): Promise<void> {
    return this.#pointers.write(tenant, async (scope) => {
      const batches = await new PointerLease(scope).batches()
      const batch = batches.find(({ entries }) => entries.some((entry) => entry.id === id))
      if (batch) await release(scope, batch.id, (other) => other === id)
    })
  }

  async #reclaim(scope: TenantScope, expired: readonly HeldBatch[]): Promise<Item[]> {
    const { name, now } = scope
    const lease = new PointerLease(scope)
    // Read again with a conflict, so that a renewal since then wins.
    await Promise.all(expired.map(({ id }) => lease.batch(id)))
    for (const batch of expired) lease.write({ ...batch, entries: [] })
    const found = expired.flatMap(({ entries, unstarted, crowded }) =>
      entries.map(async ({ id, version }) => {
        const item = await this.#store.call((store) => store.get(name, id))
        // If the version has changed, the item has had its outcome, or an earlier attempt has
        // reclaimed it.
        return item?.version === version
          ? [{ ...fromExternal(item), leaseInfo: { unstarted, crowded } }]
          : []
      }),
    )
    const parts = { store: this.#store, pointers: this.#pointers }
    return reclaim(parts, name, (await Promise.all(found)).flat(), now)
  }
}

/** Gives the ids of the items that the batch still has. */
async function renew(scope: TenantScope, id: string, update: LeaseUpdate): Promise<Set<string>> {
  const lease = new PointerLease(scope)
  const batch = await lease.batch(id)
  if (batch === undefined) return new Set()
  const expiresAt = Math.max(batch.expiresAt, update.expiresAt ?? 0)
  lease.write({ ...batch, expiresAt, ...update.blame })
  return new Set(batch.entries.map((entry) => entry.id))
}

async function release(
  scope: TenantScope,
  id: string,
  isDone: (item: string) => boolean,
): Promise<void> {
  const lease = new PointerLease(scope)
  const batch = await lease.batch(id)
  if (batch === undefined) return
  const entries = batch.entries.filter((entry) => !isDone(entry.id))
  lease.write({ ...batch, entries })
  if (entries.length === 0)
    lease.setLastEnded({ type: batch.type, givesWayUntil: scope.now + GIVE_WAY_FOR })
  scope.wake()
}

/** Whether a type is due that this consumer cannot handle and another live consumer can. */
async function isWantedByOthers(
  { tx, cluster, now }: TenantScope,
  types: readonly ExternalSurvey[],
  { settings }: SourceConsumer,
): Promise<boolean> {
  const unhandled = types.filter(
    ({ type, vestsAt }) => vestsAt <= now && !settings.handlers.has(type),
  )
  if (unhandled.length === 0) return false
  const { live } = await new Fleet(cluster.keys.fleet).read(tx, now)
  return live.some((consumer) => unhandled.some(({ type }) => consumer.types.includes(type)))
}
