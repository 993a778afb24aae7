import { groupBy, least } from '../base/collections.js'
import { Fleet } from '../consumer/fleet.js'
import type { Flushed, HeldLease } from '../consumer/held-lease.js'
import { isSuspect } from '../consumer/quarantine.js'
import type { SourceUser } from '../consumer/source.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../zone/batch-lease.js'
import type { Item } from '../zone/item.js'
import type { GuardedStore } from './guarded-store.js'
import { type Leasing, reclaim, type Surveyed } from './leasing.js'
import { withinQuotas } from './plan-take.js'
import { type LeaseEntry, NO_LEASE, readPointerLease, writePointerLease } from './pointer-lease.js'
import type { Pointers } from './pointers.js'
import { type FetchedItem, fromExternal, statusAfter } from './record.js'
import type { ExternalItem, ExternalReadyQuery, ExternalSurvey } from './store.js'

/** Keeps the lease within the store's limit on a value. */
const MAX_ENTRIES = 200
/** How long a pointer that has come free is left to consumers with other handlers. */
const GIVE_WAY_FOR = 500

/**
 * For a store that cannot lease single items. They stay as they are, and a lease beside the pointer
 * lists them, and keeps other consumers away until each has its outcome.
 */
export class PointerLeasing implements Leasing {
  /** A visit also conflicts with its own consumer's updates of the lease. */
  readonly maxConflicts = 4
  readonly #store: GuardedStore<unknown>
  readonly #pointers: Pointers

  constructor(store: GuardedStore<unknown>, pointers: Pointers) {
    this.#store = store
    this.#pointers = pointers
  }

  async survey(scope: TenantScope, user: SourceUser): Promise<Surveyed> {
    const { name, now } = scope
    const { handlers } = user.settings
    const died = await this.#reclaimExpired(scope)
    const { holder, entries, lastType = '', givesWayUntil = 0 } = await readPointerLease(scope)
    const isPointerLeased = entries.length > 0
    const lease = {
      leasesDueAt: least(entries, ({ expiresAt }) => expiresAt),
      isPointerLeased,
      died,
    }
    if (isPointerLeased && holder !== user.holder) return { ...lease, types: [] }
    const found = await this.#store.call((store) => store.survey(name, now))
    if (givesWayUntil > 0 && found.length === 0) writePointerLease(scope, NO_LEASE)
    // Or one fleet's backlog would keep the pointer from another fleet for ever.
    const hadTurn = isPointerLeased || (givesWayUntil > now && handlers.has(lastType))
    const givesWay = hadTurn && (await isWantedByOthers(scope, found, user))
    if (givesWay && isPointerLeased) return { ...lease, types: [] }
    const held = groupBy(entries, ({ type }) => type)
    const types = found.map(({ type, vestsAt, expiresAt }) => ({
      type,
      vestsAt: givesWay && handlers.has(type) ? Math.max(vestsAt, givesWayUntil) : vestsAt,
      leased: held.get(type)?.length ?? 0,
      expiresAt,
    }))
    return { ...lease, types }
  }

  async ready(scope: TenantScope, query: ExternalReadyQuery): Promise<ExternalItem[]> {
    const held = new Set((await readPointerLease(scope)).entries.map(({ id }) => id))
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
    const added = leases.flatMap(({ id: batch, type, expiresAt, items }) =>
      (items as FetchedItem[]).map((item) => {
        const { id, version } = item
        return { id, type, version, batch, expiresAt, unstarted: isSuspect(item) }
      }),
    )
    const { entries } = await readPointerLease(scope)
    writePointerLease(scope, { holder, entries: [...entries, ...added] })
    return [...leases]
  }

  handBack(tenant: string, leases: readonly BatchLease[]): Promise<void> {
    return this.#release(tenant, ({ batch }) => leases.some(({ id }) => id === batch))
  }

  /** The lease is renewed before the outcomes are written, so that it outlasts that write. */
  async flush(lease: HeldLease): Promise<Flushed> {
    const { runtime } = this.#pointers
    const { keys, stored } = lease
    const update = lease.pendingUpdate(runtime.clock.now())
    const ids = await this.#pointers.write(keys.name, (scope) =>
      this.#renew(scope, stored.id, update),
    )
    const items = stored.items as FetchedItem[]
    const changes = items.flatMap(({ id, version }, position) => {
      const outcome = update.outcomes.get(position)
      return outcome && ids.has(id) ? { id, version, next: statusAfter(outcome, runtime) } : []
    })
    const applied = await this.#store.update(keys.name, changes)
    const ended = new Set(changes.map(({ id }) => id))
    if (ended.size > 0)
      await this.#release(keys.name, ({ id, batch }) => batch === stored.id && ended.has(id))
    const wasHeld = (id: string): boolean => (ended.has(id) ? applied : ids).has(id)
    return {
      update,
      held: new Set(items.flatMap(({ id }, position) => (wasHeld(id) ? position : []))),
    }
  }

  forget(tenant: string, id: string): Promise<void> {
    return this.#release(tenant, (entry) => entry.id === id)
  }

  /** Gives the ids of the batch's items that the lease still has. */
  async #renew(scope: TenantScope, batch: string, update: LeaseUpdate): Promise<Set<string>> {
    const { holder, entries } = await readPointerLease(scope)
    const own = entries.filter((entry) => entry.batch === batch)
    const renewed = own.map((entry) => ({
      ...entry,
      expiresAt: Math.max(entry.expiresAt, update.expiresAt ?? 0),
      unstarted: entry.unstarted && !update.started,
    }))
    const others = entries.filter((entry) => entry.batch !== batch)
    if (own.length > 0) writePointerLease(scope, { holder, entries: [...others, ...renewed] })
    return new Set(own.map(({ id }) => id))
  }

  #release(tenant: string, isDone: (entry: LeaseEntry) => boolean): Promise<void> {
    return this.#pointers.write(tenant, async (scope) => {
      const { holder, entries } = await readPointerLease(scope)
      const done = entries.find(isDone)
      if (done === undefined) return
      const left = entries.filter((entry) => !isDone(entry))
      const drained = { ...NO_LEASE, lastType: done.type, givesWayUntil: scope.now + GIVE_WAY_FOR }
      writePointerLease(scope, left.length > 0 ? { holder, entries: left } : drained)
      scope.wake()
    })
  }

  async #reclaimExpired(scope: TenantScope): Promise<Item[]> {
    const { name, now } = scope
    const { holder, entries } = await readPointerLease(scope)
    const expired = entries.filter(({ expiresAt }) => expiresAt <= now)
    if (expired.length === 0) return []
    writePointerLease(scope, {
      holder,
      entries: entries.filter(({ expiresAt }) => expiresAt > now),
    })
    const found = await Promise.all(
      expired.map(async ({ id, version, unstarted }) => {
        const item = await this.#store.call((store) => store.get(name, id))
        // With another version, it has had its outcome, or an earlier attempt has reclaimed it.
        return item?.version === version ? [{ ...fromExternal(item), hold: { unstarted } }] : []
      }),
    )
    return reclaim({ store: this.#store, pointers: this.#pointers }, name, found.flat(), now)
  }
}

/** Whether a type is due that this consumer has no handler for, and another has. */
async function isWantedByOthers(
  { tx, cluster, now }: TenantScope,
  types: readonly ExternalSurvey[],
  { settings }: SourceUser,
): Promise<boolean> {
  const unhandled = types.filter(
    ({ type, vestsAt }) => vestsAt <= now && !settings.handlers.has(type),
  )
  if (unhandled.length === 0) return false
  const { live } = await new Fleet(cluster.keys.fleet).read(tx, now)
  return live.some((consumer) => unhandled.some(({ type }) => consumer.types.includes(type)))
}
