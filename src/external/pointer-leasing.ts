import { groupBy, least } from '../base/collections.js'
import { decode, encode, records } from '../base/records.js'
import type { Flushed, HeldLease } from '../consumer/held-lease.js'
import { isSuspect } from '../consumer/quarantine.js'
import type { SourceUser } from '../consumer/source.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import type { BatchLease, LeaseUpdate } from '../zone/batch-lease.js'
import type { Item } from '../zone/item.js'
import type { GuardedStore } from './guarded-store.js'
import { type Leasing, reclaim, type Surveyed } from './leasing.js'
import { withinQuotas } from './plan-take.js'
import type { Pointers } from './pointers.js'
import { type FetchedItem, fromExternal, statusAfter } from './record.js'
import type { ExternalItem, ExternalReadyQuery } from './store.js'

/** Keeps the lease within the store's limit on a value. */
const MAX_ENTRIES = 200

interface Entry {
  readonly id: string
  readonly type: string
  readonly version: string
  readonly batch: string
  readonly expiresAt: number
  readonly unstarted: boolean
}

/** The `PointerLease` message of `proto/external.proto`. */
interface PointerLease {
  readonly holder: string
  readonly entries: Entry[]
}

/**
 * For a store that cannot lease single items. They stay as they are, and a lease beside the pointer
 * lists them, and keeps other consumers away until each has its outcome.
 */
export class PointerLeasing implements Leasing {
  readonly #store: GuardedStore<unknown>
  readonly #pointers: Pointers

  constructor(store: GuardedStore<unknown>, pointers: Pointers) {
    this.#store = store
    this.#pointers = pointers
  }

  async survey(scope: TenantScope, user: SourceUser): Promise<Surveyed> {
    const { name, now } = scope
    const died = await this.#reclaimExpired(scope)
    const { holder, entries } = await this.#read(scope)
    const isPointerLeased = entries.length > 0
    const lease = {
      leasesDueAt: least(entries, ({ expiresAt }) => expiresAt),
      isPointerLeased,
      died,
    }
    if (isPointerLeased && holder !== user.holder) return { ...lease, types: [] }
    const types = await this.#store.call((store) => store.survey(name, now))
    // The holder lets its lease drain, so that a consumer with other handlers can have a turn.
    const needsAnother = types.some(
      ({ type, vestsAt }) => vestsAt <= now && !user.settings.handlers.has(type),
    )
    if (isPointerLeased && needsAnother) return { ...lease, types: [] }
    const held = groupBy(entries, ({ type }) => type)
    return {
      ...lease,
      types: types.map((each) => ({ ...each, leased: held.get(each.type)?.length ?? 0 })),
    }
  }

  async ready(scope: TenantScope, query: ExternalReadyQuery): Promise<ExternalItem[]> {
    const held = new Set((await this.#read(scope)).entries.map(({ id }) => id))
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
    const { entries } = await this.#read(scope)
    this.#write(scope, { holder, entries: [...entries, ...added] })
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
    const { holder, entries } = await this.#read(scope)
    const own = entries.filter((entry) => entry.batch === batch)
    const renewed = own.map((entry) => ({
      ...entry,
      expiresAt: Math.max(entry.expiresAt, update.expiresAt ?? 0),
      unstarted: entry.unstarted && !update.started,
    }))
    const others = entries.filter((entry) => entry.batch !== batch)
    if (own.length > 0) this.#write(scope, { holder, entries: [...others, ...renewed] })
    return new Set(own.map(({ id }) => id))
  }

  #release(tenant: string, isDone: (entry: Entry) => boolean): Promise<void> {
    return this.#pointers.write(tenant, async (scope) => {
      const { holder, entries } = await this.#read(scope)
      if (!entries.some(isDone)) return
      this.#write(scope, { holder, entries: entries.filter((entry) => !isDone(entry)) })
      scope.wake()
    })
  }

  async #reclaimExpired(scope: TenantScope): Promise<Item[]> {
    const { name, now } = scope
    const { holder, entries } = await this.#read(scope)
    const expired = entries.filter(({ expiresAt }) => expiresAt <= now)
    if (expired.length === 0) return []
    this.#write(scope, { holder, entries: entries.filter(({ expiresAt }) => expiresAt > now) })
    const found = await Promise.all(
      expired.map(async ({ id, version, unstarted }) => {
        const item = await this.#store.call((store) => store.get(name, id))
        // With another version, it has had its outcome, or an earlier attempt has reclaimed it.
        return item?.version === version ? [{ ...fromExternal(item), hold: { unstarted } }] : []
      }),
    )
    return reclaim({ store: this.#store, pointers: this.#pointers }, name, found.flat(), now)
  }

  /** A lease that cannot be decoded counts as none. */
  async #read({ tx, name }: TenantScope): Promise<PointerLease> {
    const lease = decode(records.PointerLease, await tx.get(this.#pointers.leaseKey(name)))
    return (lease as PointerLease | undefined) ?? { holder: '', entries: [] }
  }

  #write({ tx, name }: TenantScope, lease: PointerLease): void {
    const key = this.#pointers.leaseKey(name)
    if (lease.entries.length === 0) tx.clear(key)
    else tx.set(key, encode(records.PointerLease, lease))
  }
}
