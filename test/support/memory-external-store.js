// An ExternalStore in memory. It has no clock, timers or randomness: each call takes effect in one
// step, between two hooks, through which a test or a simulation delays it, fails it or loses its answer.

const NEVER = Number.POSITIVE_INFINITY

/** The data, which any number of processes can connect to. */
export class MemoryExternalDatabase {
  /** By tenant and id. An item is replaced, never changed. */
  items = new Map()
  outbox = []
  listeners = new Set()
  #lastKey = 0

  constructor({ name = 'memory', leasesItems = true } = {}) {
    this.name = name
    this.leasesItems = leasesItems
  }

  itemsOf(tenant) {
    return [...(this.items.get(tenant)?.values() ?? [])]
  }

  /** One process's ExternalStore. `hooks.before` and `hooks.after` get a call's name and arguments. */
  connect(hooks = {}) {
    const remote = (calls) =>
      Object.fromEntries(
        Object.entries(calls).map(([name, call]) => [
          name,
          async (...args) => {
            await hooks.before?.(name, ...args)
            const answer = call(...args)
            await hooks.after?.(name, ...args)
            return answer
          },
        ]),
      )
    const { commit, insertWithin, readOutbox, removeFromOutbox, ...calls } = remote({
      insert: (tenant, items) => this.insert(tenant, items),
      update: (tenant, changes, tx) => (tx ?? this).update(tenant, changes),
      get: (tenant, id) => this.items.get(tenant)?.get(id),
      survey: (tenant) => survey(this.itemsOf(tenant)),
      ready: (tenant, query) => ready(this.itemsOf(tenant), query),
      list: (tenant, query) => list(this.itemsOf(tenant), query),
      count: (tenant) => this.itemsOf(tenant).map(({ type, state }) => ({ type, state, count: 1 })),
      tenants: (after, limit) =>
        [...this.items.keys()]
          .filter((name) => name > after)
          .sort()
          .slice(0, limit),
      commit: (tx) => tx.commit(),
      insertWithin: (tx, tenant, items) => tx.insert(tenant, items),
      readOutbox: (limit, tenant) =>
        this.outbox.filter((entry) => entry.tenant === (tenant ?? entry.tenant)).slice(0, limit),
      removeFromOutbox: (keys) => {
        this.outbox = this.outbox.filter(({ key }) => !keys.includes(key))
      },
    })
    const listen = async (onNews, signal) => {
      await hooks.before?.('listen')
      if (signal.aborted) return
      this.listeners.add(onNews)
      onNews()
      await new Promise((resolve) => signal.addEventListener('abort', resolve, { once: true }))
      this.listeners.delete(onNews)
    }
    return {
      name: this.name,
      leasesItems: this.leasesItems,
      ...calls,
      outbox: { insert: insertWithin, read: readOutbox, remove: removeFromOutbox, listen },
      transact: async (body) => {
        const tx = this.begin()
        const result = await body(tx)
        await commit(tx)
        return result
      },
    }
  }

  /** A transaction of the app's, for `within`. One that is never committed has no effect. */
  begin() {
    return new MemoryTransaction(this)
  }

  insert(tenant, items) {
    const free = items.filter(({ id }) => !this.items.get(tenant)?.has(id))
    for (const item of free) this.#put(tenant, item.id, item)
    return free.map(({ id }) => id)
  }

  update(tenant, changes) {
    const applied = changes.filter((change) => this.matches(tenant, change))
    for (const { id, next } of applied) {
      if (next?.state === 'leased' && !this.leasesItems) throw new Error('This store cannot lease')
      this.#put(tenant, id, next && { ...this.items.get(tenant).get(id), ...next })
    }
    return applied.map(({ id }) => id)
  }

  matches(tenant, { id, version, expiredBy = NEVER }) {
    const item = this.items.get(tenant)?.get(id)
    return item?.version === version && item.expiresAt <= expiredBy
  }

  addToOutbox(tenant, items) {
    for (const { type, vestsAt } of survey(items))
      this.outbox.push({ key: String(++this.#lastKey), tenant, type, vestsAt })
    for (const onNews of this.listeners) onNews()
  }

  #put(tenant, id, item) {
    const items = this.items.get(tenant) ?? new Map()
    if (item) items.set(id, item)
    else items.delete(id)
    if (items.size > 0) this.items.set(tenant, items)
    else this.items.delete(tenant)
  }
}

/** Optimistic: its commit fails if an item that it changed has changed hands since. */
class MemoryTransaction {
  #database
  #updates = []
  #effects = []

  constructor(database) {
    this.#database = database
  }

  /** Stands for a write of the app's own. */
  onCommit(effect) {
    this.#effects.push(effect)
  }

  insert(tenant, items) {
    const database = this.#database
    const isFree = ({ id }) =>
      !database.items.get(tenant)?.has(id) ||
      this.#updates.some((update) => update.tenant === tenant && update.id === id && !update.next)
    this.onCommit(() => {
      database.insert(tenant, items)
      database.addToOutbox(tenant, items)
    })
    return items.filter(isFree).map(({ id }) => id)
  }

  update(tenant, changes) {
    const applied = changes.filter((change) => this.#database.matches(tenant, change))
    this.#updates.push(...applied.map((change) => ({ tenant, ...change })))
    return applied.map(({ id }) => id)
  }

  commit() {
    if (!this.#updates.every((update) => this.#database.matches(update.tenant, update)))
      throw new Error('The transaction conflicted')
    for (const update of this.#updates) this.#database.update(update.tenant, [update])
    for (const effect of this.#effects) effect()
  }
}

function survey(items) {
  const byType = new Map()
  for (const { type, state, vestsAt, expiresAt } of items) {
    if (state === 'dead') continue
    const seen = byType.get(type) ?? { type, vestsAt: NEVER, leased: 0, expiresAt: NEVER }
    if (state === 'waiting') seen.vestsAt = Math.min(seen.vestsAt, vestsAt)
    else
      Object.assign(seen, {
        leased: seen.leased + 1,
        expiresAt: Math.min(seen.expiresAt, expiresAt),
      })
    byType.set(type, seen)
  }
  return [...byType.values()]
}

function ready(items, query) {
  const left = new Map(query.quotas)
  const vested = items.filter(({ state, vestsAt }) => state === 'waiting' && vestsAt <= query.now)
  const withinQuota = ({ type }) => left.set(type, (left.get(type) ?? 0) - 1).get(type) >= 0
  return page(vested.sort(inOrder).filter(withinQuota), query)
}

function list(items, query) {
  const { which, type, now } = query
  const isListed = {
    delayed: ({ state, vestsAt }) => state === 'waiting' && vestsAt > now,
    leased: ({ state }) => state === 'leased',
    expired: ({ state, expiresAt }) => state === 'leased' && expiresAt <= now,
    dead: ({ state }) => state === 'dead',
  }[which]
  return page(
    items.filter((item) => isListed(item) && item.type === (type ?? item.type)).sort(inOrder),
    query,
  )
}

function page(items, { limit, bytes }) {
  let total = 0
  return items.slice(0, limit).filter(({ payload }) => {
    const fits = total < bytes
    total += payload.length
    return fits
  })
}

function inOrder(a, b) {
  return a.priority - b.priority || a.vestsAt - b.vestsAt || (a.uid < b.uid ? -1 : 1)
}
